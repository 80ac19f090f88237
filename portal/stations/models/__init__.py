from portal.stations.models.beam_tables import Beam, BeamTable, BeamTableVersion
from portal.stations.models.network import Channel, Element, Station

__all__ = ["Beam", "BeamTable", "BeamTableVersion", "Channel", "Element", "Station"]
