"""The admin pages of beam tables, and trials of a draft on past data."""

__all__: list[str] = []
