"""One reader or writer per file format."""

__all__: list[str] = []
