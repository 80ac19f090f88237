"""What the waveforms say between detections: each channel's noise and health, and threshold monitoring."""

__all__: list[str] = []
