"""Beam tables and their design, the detector and trigger reduction."""

__all__: list[str] = []
