"""Geodesy, Earth models, travel times and region names."""

__all__: list[str] = []
