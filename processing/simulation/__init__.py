"""Simulated networks and their recordings, with known truth, for the demo and the tests."""

__all__: list[str] = []

SIMULATED_AGENCY = "SIMULATED"
