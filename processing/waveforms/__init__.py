"""Station metadata, array geometry, sample blocks, quality masks, filters and beams."""

__all__: list[str] = []
