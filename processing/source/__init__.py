"""Event location."""

__all__: list[str] = []
