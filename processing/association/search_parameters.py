"""The settings and the result of the directed search, and which boxes are worth one. No signal processing is loaded."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from processing.association.event_boxes import BoxParameters, EventBox, likeliest_box
from processing.detection.result import Detection
from processing.earth.geodesy import azimuth_difference_deg


@dataclass(frozen=True, kw_only=True)
class SearchParameters:
    """A beam's STA is held against its median over the `background_s` before the box.

    The threshold is `least_threshold` in steady noise. Where the STA scatters more, it rises to `deviations` standard
    deviations of the STA's logarithm, but never beyond the beam's own. A wave needs `least_relative_power` in its f-k.
    Within `same_train_s` of an LR detection from the same direction, it is part of that train. The test
    for microseisms applies with `microseism_share` of its limits.
    """

    background_s: float = 1800.0
    shortest_background_s: float = 300.0
    least_threshold: float = 2.8
    deviations: float = 3.0
    least_relative_power: float = 0.5
    microseism_share: float = 0.75
    same_train_s: float = 300.0
    least_expected_nm: float = 10.0
    nearest_km: float = 300.0
    widest_half_width_deg: float = 45.0
    tail_s: float = 600.0

    @property
    def lead_in_s(self) -> float:
        return self.background_s + self.tail_s


@dataclass(frozen=True, kw_only=True)
class Search:
    """`waves` are the Rayleigh waves in the box, the clearest first. `obstacle` says why there could be no search."""

    waves: tuple[Detection, ...] = ()
    obstacle: str = ""


def why_not_searched(box: EventBox, parameters: SearchParameters) -> str:
    """Empty if it is worth it. Each search risks a false alarm, so there is none where no wave can be expected."""
    if box.source.doubtful:
        return "the event is probably false"
    if box.expected_amplitude_nm < parameters.least_expected_nm:
        return "the event is too small or too deep"
    if box.distance_km < parameters.nearest_km:
        return "the event is too near"
    return "the epicentre is too uncertain" if box.half_width_deg > parameters.widest_half_width_deg else ""


def unclaimed_wave(
    search: Search,
    box: EventBox,
    rivals: Sequence[EventBox],
    others: Iterable[Detection],
    boxes: BoxParameters,
    parameters: SearchParameters,
) -> Detection | None:
    """The clearest that is neither likelier a rival's, nor part of a train in which `others` were detected."""
    known = [(one.time_s, one.backazimuth_deg) for one in others if one.backazimuth_deg is not None]
    for wave in search.waves:
        assert wave.backazimuth_deg is not None
        if likeliest_box(wave, [box, *rivals], boxes) is box and not any(
            abs(time_s - wave.time_s) <= parameters.same_train_s
            and abs(azimuth_difference_deg(backazimuth_deg, wave.backazimuth_deg)) <= boxes.half_width_deg
            for time_s, backazimuth_deg in known
        ):
            return wave
    return None
