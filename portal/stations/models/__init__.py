from portal.stations.models.beam_tables import Beam, BeamDraft, BeamTable, BeamTableVersion
from portal.stations.models.network import Channel, Element, Station
from portal.stations.models.time_corrections import TimeCorrectionTable

__all__ = ["Beam", "BeamDraft", "BeamTable", "BeamTableVersion", "Channel", "Element", "Station", "TimeCorrectionTable"]
