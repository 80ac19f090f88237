from portal.stations.models.beam_tables import Beam, BeamDraft, BeamTable, BeamTableVersion
from portal.stations.models.network import Channel, Element, Station

__all__ = ["Beam", "BeamDraft", "BeamTable", "BeamTableVersion", "Channel", "Element", "Station"]
