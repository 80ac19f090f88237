"""Which of a site's sensors serves long periods best, by the codes of its channels."""

from collections.abc import Iterable

_BROADBAND, _INSTRUMENTS = "BHLMCF", "HLNPG"  # The letters of SEED codes, best first.


def sensor_rank(code: str) -> tuple[bool, int] | None:
    """From a channel's code: broadband seismometers sort first. None for what records no ground motion."""
    if len(code) != 3:  # Codes of two letters predate SEED.
        return code[:1].upper() not in _BROADBAND, 0
    band, instrument = code[0].upper(), _INSTRUMENTS.find(code[1].upper())
    return None if instrument < 0 or band in "VUR" else (band not in _BROADBAND or instrument > 0, instrument)


def ranked_sensors(channels: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """From the location and code of channels, those of their sensors, best first. A sensor's code lacks a letter."""
    ranks = {(location, code[:-1]): rank for location, code in channels if (rank := sensor_rank(code))}
    return sorted(ranks, key=lambda key: (ranks[key], _BROADBAND.find(key[1][:1].upper()), key))
