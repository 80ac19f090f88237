"""The two kinds of automatic event. Each has jobs of its own, and they are planned and stored alike."""

from collections.abc import Callable
from dataclasses import dataclass

from portal.events.models import Origin
from processing.association.distant import parameters as distant
from processing.association.logs import LONGEST_TRAVEL_S, background_span, search_span
from processing.association.readings import ONSET_DETECTORS
from processing.association.result import REGIONAL_PHASES, TELESEISMIC_PHASES
from processing.times import Span


@dataclass(frozen=True, kw_only=True)
class EventKind:
    """`job` is the kind of its jobs. An origin lies at most `longest_travel_s` before the detection that starts it.

    A stored event whose new origin is within `longest_move_s` of its window has moved next door, and is not to be
    lost on the way.
    """

    job: str
    methods: tuple[str, ...]
    phases: tuple[str, ...]
    detectors: tuple[str, ...]
    longest_travel_s: float
    longest_move_s: float
    search_span: Callable[[float, float], Span]

    def made(self, origin: Origin) -> bool:
        return origin.status == Origin.Status.AUTOMATIC and origin.method in self.methods and not origin.secondary

    def input_span(self, start_s: float, end_s: float) -> Span:
        return background_span(*self.search_span(start_s, end_s))


REGIONAL = EventKind(
    job="associate",
    methods=(Origin.Method.SINGLE_ARRAY, Origin.Method.NETWORK),
    phases=REGIONAL_PHASES,
    detectors=ONSET_DETECTORS,
    longest_travel_s=LONGEST_TRAVEL_S,
    longest_move_s=120.0,
    search_span=search_span,
)
# Its origin moves by minutes when a P turns out to be a PKP.
TELESEISMIC = EventKind(
    job="teleseisms",
    methods=(Origin.Method.TELESEISMIC,),
    phases=TELESEISMIC_PHASES,
    detectors=distant.DISTANT_DETECTORS,
    longest_travel_s=distant.LONGEST_DIRECT_TRAVEL_S,
    longest_move_s=distant.LONGEST_DIRECT_TRAVEL_S,
    search_span=distant.distant_search_span,
)
KINDS = (REGIONAL, TELESEISMIC)
REPEATS_JOB = "repeats"  # Matches make events in a way of their own.


def kind_of(origin: Origin) -> EventKind | None:
    """None unless association made it."""
    return next((kind for kind in KINDS if kind.made(origin)), None)
