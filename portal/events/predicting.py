"""When and from where the phases of a stored origin should reach a station."""

from portal.events.inputs import Setup
from portal.events.models import Arrival, Origin
from portal.events.origins import hypocentre_of
from processing.earth.regions import region_index
from processing.source.observations import Place
from processing.source.predictions import Prediction, predict


def prediction_at(origin: Origin, place: Place, setup: Setup) -> Prediction:
    region = setup.regions[int(region_index(setup.regions, origin.latitude, origin.longitude))]
    return predict(hypocentre_of(origin, region.depth_km), place, setup.regions, setup.corrections)


def place_of(arrival: Arrival) -> Place:
    return arrival.detection.station.place
