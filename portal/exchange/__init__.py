"""Results for other programs: `export` and the REST API."""

__all__: list[str] = []
