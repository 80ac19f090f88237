"""Whether a station can form a beam. What a beam must be on any station is checked by `Beam` itself."""

import difflib
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

from processing.detection.beams import Beam, BeamKind

_LONGEST_RINGING_S = 300.0
_CODES_TO_LIST = 8


@dataclass(frozen=True, kw_only=True)
class Equipment:
    """A station's element codes, those with each component, and its rate. What is not known is None, and passes."""

    station: str
    elements: frozenset[str]
    vertical: frozenset[str] | None = None
    horizontal: frozenset[str] | None = None
    oriented: frozenset[str] | None = None
    sampling_rate_hz: float | None = None


class Harm(IntEnum):
    SLIGHT = 1  # The beam is sound, but not quite what it says.
    PARTIAL = 2  # The detector would make do with a part of it.
    TOTAL = 3  # It would never be formed.


@dataclass(frozen=True, kw_only=True)
class Finding:
    """`field` is the column to mend. The message gives cause and remedy, but not the beam, so beams can share it."""

    beam: str
    field: str
    message: str
    harm: Harm = Harm.TOTAL


def check_beam(beam: Beam, equipment: Equipment) -> list[Finding]:
    found = (*_check_band(beam, equipment), *_check_elements(beam, equipment))
    return [Finding(beam=beam.name, field=field, message=message, harm=harm) for field, harm, message in found]


def explain(findings: Iterable[Finding]) -> list[str]:
    """One sentence for each different finding, with the beams that have it."""
    names: dict[str, list[str]] = {}
    for finding in findings:
        names.setdefault(finding.message, []).append(finding.beam)
    return [
        f"{'Beam' if len(beams) == 1 else 'Beams'} {listed(beams, 3)}: {message}" if any(beams) else message
        for message, beams in names.items()
    ]


def listed(names: Sequence[str], most: int = _CODES_TO_LIST) -> str:
    if len(names) > most + 1:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def fit_to_station(beams: Iterable[Beam], equipment: Equipment) -> tuple[list[Beam], list[str]]:
    """Another station's beams as this one can form them, and notes on what had to change."""
    from processing.waveforms.filters import fit_band

    fitted, changes = [], []
    for beam in beams:
        if not equipment.elements.issuperset(beam.elements):
            shared = tuple(code for code in beam.elements if code in equipment.elements)
            fate = "only the elements that it has are kept" if shared else "all its own elements are used instead"
            changes.append((beam.name, "elements", f"{equipment.station} has other elements, so {fate}."))
            beam = replace(beam, elements=shared)
        band_hz = fit_band(beam.low_hz, beam.high_hz, equipment.sampling_rate_hz or math.inf)
        if band_hz and band_hz[1] < beam.high_hz:
            changes.append((beam.name, "high_hz", f"narrowed to end at {band_hz[1]:g} Hz, to fit the sampling rate."))
            beam = replace(beam, high_hz=band_hz[1])
        if fatal := [one for one in check_beam(beam, equipment) if one.harm == Harm.TOTAL]:
            while changes and changes[-1][0] == beam.name:
                changes.pop()
            changes.append((beam.name, fatal[0].field, f"left out, because {fatal[0].message.split('. ')[0]}."))
        else:
            fitted.append(beam)
    return fitted, explain(Finding(beam=name, field=field, message=message) for name, field, message in changes)


def _check_band(beam: Beam, equipment: Equipment) -> Iterator[tuple[str, Harm, str]]:
    from processing.waveforms.filters import HIGHEST_NYQUIST_SHARE, fit_band

    band = f"the band of {beam.low_hz:g} to {beam.high_hz:g} Hz"
    # The slowest pole of a Butterworth band-pass decays at about this rate.
    share = (beam.high_hz - beam.low_hz) / (beam.high_hz + beam.low_hz)
    decay_per_s = 2 * math.pi * beam.low_hz * share * math.sin(math.pi / (2 * beam.order))
    if decay_per_s * _LONGEST_RINGING_S < math.log(500):
        message = f"a filter for {band} rings for minutes, and hides every onset. Widen or raise the band."
        yield "low_hz", Harm.TOTAL, message
    if (rate_hz := equipment.sampling_rate_hz) is None:
        return
    fitted_hz, limit_hz = fit_band(beam.low_hz, beam.high_hz, rate_hz), HIGHEST_NYQUIST_SHARE * rate_hz / 2
    nyquist = f"the Nyquist frequency of {rate_hz / 2:g} Hz ({equipment.station} is sampled at {rate_hz:g} Hz)"
    reach = "reaches above" if beam.high_hz > rate_hz / 2 else "comes too near"
    if fitted_hz is None:
        yield "high_hz", Harm.TOTAL, f"{band} {reach} {nyquist}. Move the band below {limit_hz:g} Hz."
    elif beam.high_hz > limit_hz:
        harm = Harm.PARTIAL if beam.high_hz > rate_hz / 2 else Harm.SLIGHT
        yield "high_hz", harm, f"{band} {reach} {nyquist}. The detector stops at {limit_hz:g} Hz: end the band there."


def _check_elements(beam: Beam, equipment: Equipment) -> Iterator[tuple[str, Harm, str]]:
    station, known = equipment.station, sorted(equipment.elements)
    used = [code for code in beam.elements or known if code in equipment.elements]
    if unknown := [code for code in beam.elements if code not in equipment.elements]:
        alike = difflib.get_close_matches(unknown[0].upper(), known, 1, 0.8) if len(unknown) == 1 else []
        hint = f"Did you mean {alike[0]}?" if alike else f"It has {listed(known)}."
        message = f"{station} has no element {listed(unknown)}. {hint} Correct the codes, or give none to use all."
        yield "elements", Harm.PARTIAL if used else Harm.TOTAL, message
    able, what = equipment.vertical, "a vertical"
    if beam.kind.horizontal:
        able, what = equipment.horizontal, "horizontals"
    if beam.kind.horizontal and beam.kind.coherent and not set(used).isdisjoint(able or ()):
        able, what = equipment.oriented, "horizontals of known azimuth"
    if able is None or not used or able.issuperset(used):
        return
    needs = f"{'an' if beam.kind.startswith('i') else 'a'} {beam.kind.replace('_', ' ')} beam needs {what}"
    if not able:
        other = BeamKind.INCOHERENT_HORIZONTAL if equipment.horizontal else BeamKind.VERTICAL
        remedy = f"Make it {other.replace('_', ' ')}, or remove it."
        yield "kind", Harm.TOTAL, f"{needs}, and {station} records none. {remedy}"
    elif able.isdisjoint(used):
        yield "elements", Harm.TOTAL, f"{needs}, and none of its elements has any. Use {listed(sorted(able))}."
    elif beam.elements:
        idle = [code for code in used if code not in able]
        yield "elements", Harm.SLIGHT, f"{needs}, so it is formed without {listed(idle)}."
