"""Measuring paths and storing their curves and models."""

from collections.abc import Mapping, Sequence
from functools import cache, partial

import numpy as np
from django.db import transaction
from django.utils import timezone

from portal.counting import has_more_than
from portal.events.models import Event
from portal.jobs.ledger import fingerprint
from portal.reporting import Reporter
from portal.structure import objects
from portal.structure.ends import Pair, place_of
from portal.structure.inputs import known_sources, recorder_of
from portal.structure.maps import refresh_maps
from portal.structure.models import CurvePoint, Path
from processing.errors import ArraywatchError, ParameterError
from processing.structure.geometry import path_length_km
from processing.structure.inversion import Fit, invert, love_against_rayleigh
from processing.structure.mapping import path_azimuth_deg
from processing.structure.parameters import FINE_PERIODS_S, WAVES, Wave
from processing.structure.paths import Survey, path_fault
from processing.structure.references import reference_curves_km_s
from processing.structure.results import Dispersion, Point

MOST_KNOWN_EVENTS, MOST_SUITABLE_EVENTS = 200_000, 1000

_USE_THE_COMMAND = "which is the limit of one request. Use `arraywatch dispersion`."


def measure_path(pair: Pair, reporter: Reporter, *, limited: bool = False) -> Path:
    """A path that was asked for by itself is stored even without a curve, so that its page can say why.

    A request is `limited` in its number of events, since it occupies the server until the path is done.
    """
    if fault := path_fault(*map(place_of, pair)):
        raise ParameterError(f"No event can serve {pair[0].code}-{pair[1].code}. {fault}")
    if limited and has_more_than(Event.objects.undoubted(), MOST_KNOWN_EVENTS):
        raise ParameterError(f"More than {MOST_KNOWN_EVENTS:,} events are known, {_USE_THE_COMMAND}")
    survey, ends = Survey(known_sources()), [recorder_of(end, reporter) for end in pair]
    if limited and survey.exceeds(MOST_SUITABLE_EVENTS, *ends):
        raise ParameterError(f"More than {MOST_SUITABLE_EVENTS:,} events suit this path, {_USE_THE_COMMAND}")
    path = _store(pair, survey.measure(*ends))
    refresh_maps()
    return path


def measure_paths(pairs: Sequence[Pair], reporter: Reporter) -> dict[Pair, dict[Wave, str | None]]:
    """For each pair and wave, None or else the reason for having no curve."""
    survey, recorder = Survey(known_sources()), cache(partial(recorder_of, reporter=reporter))
    stored, reasons = set(Path.objects.values_list("first", "second")), {}
    with reporter.progress("Measuring paths", len(pairs)) as advance:
        for pair in pairs:
            found = survey.measure(*map(recorder, pair))
            if any(one.points for one in found.values()) or (pair[0].pk, pair[1].pk) in stored:
                _store(pair, found)
            reasons[pair] = {wave: None if one.points else _last_reason(one) for wave, one in found.items()}
            advance()
    refresh_maps()
    return reasons


def _last_reason(dispersion: Dispersion) -> str:
    return [*dispersion.left_out][-1] if dispersion.left_out else "distance"


def _store(pair: Pair, found: Mapping[Wave, Dispersion]) -> Path:
    places = [place_of(end) for end in pair]
    points = {wave: [objects.rounded_point(point) for point in found[wave].points] for wave in WAVES}
    fields = {
        "length_km": round(path_length_km(*places), 1),
        "azimuth_deg": round(path_azimuth_deg(*places), 1) % 180,
        "curves_fingerprint": fingerprint(points),
        "summaries": {wave: objects.summary_object(found[wave]) for wave in WAVES},
        "events": {wave: [objects.verdict_object(one) for one in found[wave].verdicts] for wave in WAVES},
    }
    fields["fingerprint"] = fingerprint(fields)
    earlier = Path.objects.with_ends().joining(*pair).first()
    if earlier and earlier.fingerprint == fields["fingerprint"]:
        return earlier
    same_curves = earlier and earlier.curves_fingerprint == fields["curves_fingerprint"]
    fields |= {
        "structure": earlier.structure if earlier and same_curves else structure_of(points),
        "measured": timezone.now(),
    }
    with transaction.atomic():
        path, _ = Path.objects.update_or_create(first=pair[0], second=pair[1], defaults=fields)
        path.points.all().delete()
        CurvePoint.objects.bulk_create(
            CurvePoint(path=path, wave=wave, reference_km_s=reference_km_s(wave, point.period_s), **point._asdict())
            for wave in WAVES
            for point in points[wave]
        )
    return path


def reference_km_s(wave: Wave, period_s: float) -> float:
    return round(float(np.interp(period_s, FINE_PERIODS_S, reference_curves_km_s(wave)[0])), 3)


def structure_of(points: Mapping[Wave, list[Point]]) -> objects.JsonObject:
    fits: dict[Wave, Fit] = {}
    failures, discrepancy = {}, None
    for wave in WAVES:
        try:
            if wave == "love" and "rayleigh" in fits:
                fits[wave], discrepancy = love_against_rayleigh(points[wave], fits["rayleigh"])
            else:
                fits[wave] = invert(points[wave], wave)
        except ArraywatchError as error:
            failures[wave] = str(error)
    return {
        **{
            wave: {
                "model": objects.model_object(fits[wave]) if wave in fits else None,
                "model_failure": failures.get(wave),
            }
            for wave in WAVES
        },
        "discrepancy": discrepancy and objects.discrepancy_object(discrepancy, fits["love"]),
    }
