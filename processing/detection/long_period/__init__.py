"""The detector of Rayleigh waves on large broadband arrays: Celli, Schweitzer and Fyen (2015), section 6.2."""

__all__: list[str] = []
