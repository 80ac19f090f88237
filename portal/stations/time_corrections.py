"""The stored time corrections of an array, and importing them."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from portal.jobs.remembering import once_per_job
from portal.reporting import counted
from portal.stations.models import Station, TimeCorrectionTable
from processing.errors import ParameterError
from processing.formats.time_correction_csv import parse_time_corrections
from processing.waveforms.geometry import slowness_vector
from processing.waveforms.metadata import CorrectionNode

_SAME_DIRECTION_S_PER_KM = 0.015


@once_per_job
def time_corrections(station: Station) -> tuple[CorrectionNode, ...]:
    """Those in force. Near an imported direction, what was learnt gives way."""
    tables = TimeCorrectionTable.objects.filter(station=station, active=True).order_by()
    found = {learnt: nodes_of(nodes) for learnt, nodes in tables.values_list("learnt", "nodes")}
    imported, learnt = found.get(False, ()), found.get(True, ())
    gaps = np.linalg.norm(_vectors(learnt)[:, None] - _vectors(imported), axis=2).min(axis=1, initial=np.inf)
    return (*imported, *(node for node, gap in zip(learnt, gaps, strict=True) if gap > _SAME_DIRECTION_S_PER_KM))


def nodes_of(stored: Sequence[dict[str, Any]]) -> tuple[CorrectionNode, ...]:
    fields: list[dict[str, Any]] = [one | {"delays_s": tuple(map(tuple, one["delays_s"]))} for one in stored]
    return tuple(CorrectionNode(**one) for one in fields)


def read_time_corrections(
    content: bytes, source: str, station: Station, notes: list[str]
) -> tuple[CorrectionNode, ...]:
    if station.kind != Station.Kind.ARRAY:
        raise ParameterError(f"{source} has time corrections for an array, but {station.code} is a single station.")
    return parse_time_corrections(content, source, station.elements.values_list("code", flat=True), notes)


def store_time_corrections(nodes: tuple[CorrectionNode, ...], source: str, station: Station) -> str:
    """Replace the imported ones, and say what was done."""
    stored = TimeCorrectionTable.objects.filter(station=station, learnt=False).first()
    if stored and nodes_of(stored.nodes) == nodes:
        state = "" if stored.active else ", but they are switched off in the admin"
        return f"{station.code} already has these time corrections{state}."
    fields = {"source": source[:200], "nodes": [asdict(node) for node in nodes], "active": True}
    TimeCorrectionTable.objects.update_or_create(station=station, learnt=False, defaults=fields)
    elements = {code for node in nodes for code, _ in node.delays_s}
    return (
        f"{station.code}: time corrections of {counted(len(elements), 'element')} for "
        f"{counted(len(nodes), 'direction')}. `arraywatch process` detects again with them."
    )


def _vectors(nodes: Sequence[CorrectionNode]) -> np.ndarray:
    return np.reshape([slowness_vector(node.backazimuth_deg, node.slowness_s_per_km) for node in nodes], (-1, 2))
