"""Rayleigh waves of known events: their association, the directed search, Ms and coverage."""
