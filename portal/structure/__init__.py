"""Dispersion curves of the paths between stations, their S-velocity models, and phase-velocity maps."""

__all__: list[str] = []
