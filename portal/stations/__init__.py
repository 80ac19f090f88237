"""Arrays, stations, channels with their epochs, and beam tables."""

__all__: list[str] = []
