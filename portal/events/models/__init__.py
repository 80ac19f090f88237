"""Events, and the settings by which they are located and screened."""

from portal.events.models.bulletins import Bulletin
from portal.events.models.corrections import ElementDelays, PathCorrection, SlownessCorrection, TravelTimeGrid
from portal.events.models.earth import CustomEarthModel, ModelRegion
from portal.events.models.events import MATCH_PHASE, OWN_AGENCY, Arrival, Event, EventQuerySet, Origin
from portal.events.models.magnitudes import Magnitude, MagnitudeRegion, StationMagnitude
from portal.events.models.matches import StationMatch
from portal.events.models.reviews import RetiredEvent, Review, ReviewedEvent
from portal.events.models.screening import ScreeningRule
from portal.events.models.sites import Site

__all__ = [
    "MATCH_PHASE", "OWN_AGENCY", "Arrival", "Bulletin", "CustomEarthModel", "ElementDelays", "Event", "EventQuerySet",
    "Magnitude", "MagnitudeRegion", "ModelRegion", "Origin", "PathCorrection", "RetiredEvent", "Review",
    "ReviewedEvent", "ScreeningRule", "Site", "SlownessCorrection", "StationMagnitude", "StationMatch",
    "TravelTimeGrid",
]  # fmt: skip
