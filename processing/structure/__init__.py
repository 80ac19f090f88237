"""Earth structure from surface waves: two-station phase velocities, S-velocity models and phase-velocity maps."""

__all__: list[str] = []
