"""Results for other programs: `export`."""

__all__: list[str] = []
