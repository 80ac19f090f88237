"""Waveforms to look at: beams of any span, the viewer, day plots and the page of a detection."""

__all__: list[str] = []
