"""The schemas of dispersion curves, S-velocity models and phase-velocity maps."""

from portal.exchange.api.shapes import (
    SIMULATED,
    many,
    maybe,
    measured,
    number,
    record,
    ref,
    text,
    time,
    truth,
    whole,
    word,
)
from processing.structure.parameters import WAVES
from processing.structure.results import REASONS

_ENDS = {"first": text("The code of an element."), "second": text()}
_LAYER = {"top_km": number(), "bottom_km": number()}
_PERCENT = {"percent": number(), "error_percent": number()}
_SUMMARY = {
    "shortest_period_s": measured(),
    "longest_period_s": measured(),
    "events_used": whole(),
    "left_out": many(record(reason=word(REASONS), events=whole())),
    "warnings": many(text()),
    "failure": maybe(text("Why there is no curve.")),
}
_PATH = {
    "id": whole(),
    **_ENDS,
    "length_km": number(),
    "azimuth_deg": number("At its middle, from 0 to 180."),
    "measured": time("When measuring last gave another result."),
    "simulated": SIMULATED,
}
_POINT = record(
    path=whole(),
    **_ENDS,
    wave=word(WAVES),
    period_s=number(),
    phase_velocity_km_s=number(),
    deviation_km_s=number("The spread of single events."),
    error_km_s=number("The standard error of their mean."),
    events=whole(),
    reference_km_s=number("Under an ordinary continent."),
    simulated=SIMULATED,
)
_VERDICT = record(
    event=whole(),
    time=time(),
    magnitude=measured(),
    distance_km=number("From the nearer station."),
    backazimuth_deg=number(),
    angle_deg=number("Off the stations' great circle."),
    used=truth(),
    reason=maybe(word(REASONS)),
    message=maybe(text()),
    periods_s=many(number()),
    phase_velocities_km_s=many(number()),
)
_MODEL = record(
    moho_km=number(),
    misfit=number("The rms of the residuals, in standard errors."),
    layers=many(record(**_LAYER, s_velocity_km_s=number(), error_km_s=number(), start_km_s=number())),
    predicted=many(record(period_s=number(), phase_velocity_km_s=number())),
)
_DISCREPANCY = record(
    "How much faster Love waves are than the Rayleigh model predicts, and how much faster their model is.",
    periods=many(record(period_s=number(), isotropic_km_s=number(), **_PERCENT, significant=truth())),
    layers=many(record(**_LAYER, **_PERCENT)),
)
_MAP = {
    "id": whole(),
    "wave": word(WAVES),
    "period_s": number(),
    "paths": whole(),
    "mean_km_s": number(),
    "cell_km": number(),
    "smoothing_km": number("Narrower features are blurred."),
    "misfit": number("The rms of the residuals, in standard errors."),
    "anisotropy": maybe(record(mean_km_s=number(), **_PERCENT, fast_azimuth_deg=number(), significant=truth())),
    "simulated": SIMULATED,
}
_CELL = record(
    latitude=number(),
    longitude=number(),
    phase_velocity_km_s=number(),
    error_km_s=number(),
    resolution=number("The share of the prior variance that the paths remove."),
    paths=whole(),
    corners=many(many(number()), "Pairs of longitude and latitude."),
)

SHAPES = {
    "Path": record(**_PATH, **dict.fromkeys(WAVES, record(**_SUMMARY))),
    "Curve": record(
        **_SUMMARY, points=many(_POINT), events=many(_VERDICT), model=maybe(_MODEL), model_failure=maybe(text())
    ),
    "WholePath": record(**_PATH, **dict.fromkeys(WAVES, ref("Curve")), discrepancy=maybe(_DISCREPANCY)),
    "PhaseMap": record(**_MAP),
    "WholePhaseMap": record(**_MAP, cells=many(_CELL)),
}
