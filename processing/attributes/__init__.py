"""What is measured on a detection: onset, slowness, polarization, amplitude and phase class."""

__all__: list[str] = []
