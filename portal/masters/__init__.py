"""Master events, whose waveforms the correlation detector looks for."""

__all__: list[str] = []
