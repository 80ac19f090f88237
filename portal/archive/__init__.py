"""Waveform files, their index and their intake."""

__all__: list[str] = []
