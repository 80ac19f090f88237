"""What the waveforms of regional events say of their sources."""

__all__: list[str] = []
