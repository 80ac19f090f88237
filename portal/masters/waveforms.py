"""Masters' waveforms: cutting them from the archive, and reading them back."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from django.db.models.functions import Length

from portal.archive.reading import read_traces
from portal.masters.models import Template
from portal.stations.beam_tables import station_parameters
from portal.stations.metadata import station_metadata
from portal.stations.models import Station
from processing.detection.correlation import templates as science
from processing.detection.correlation.proposal import propose_band_hz

Pair = tuple[float, float]

BATCH_BYTES = 100_000_000


def cut(station: Station, origin_s: float, window_s: Pair, band_hz: Pair | None, notes: list[str]) -> Template | None:
    """A row without its master. Without a band, the one is taken in which the event stands out best."""
    traces = read_traces(station, *science.master_span_s(origin_s, window_s), notes)
    metadata, limits = station_metadata(station), station_parameters(station).quality
    if not (band_hz := band_hz or propose_band_hz(traces, metadata, origin_s, window_s, limits)):
        notes.append("its waveforms do not cover the window")
        return None
    found = science.cut_template(
        traces, metadata, master="", station=station.code, origin_s=origin_s, window_s=window_s, band_hz=band_hz,
        limits=limits, notes=notes,
    )  # fmt: skip
    if found is None:
        return None
    return Template(
        station=station,
        from_s=window_s[0],
        to_s=window_s[1],
        low_hz=found.low_hz,
        high_hz=found.high_hz,
        channels=len(found.channels),
        snr=found.snr,
        waveforms=found.to_bytes(),
    )


def waveforms_of(row: Template) -> science.Template:
    """In place of the master's name it has the row's id, which its matches then carry."""
    return replace(science.Template.from_bytes(bytes(row.waveforms)), master=str(row.pk))


def in_batches(keys: Collection[int]) -> Iterator[list[science.Template]]:
    """Any number of masters need the same memory."""
    batches, room = list[list[int]](), 0
    for key, size in Template.objects.filter(pk__in=keys).order_by("pk").values_list("pk", Length("waveforms")):
        if size > room:
            batches.append([])
            room = BATCH_BYTES
        batches[-1].append(key)
        room -= size
    for batch in batches:
        yield [waveforms_of(row) for row in Template.objects.filter(pk__in=batch).order_by("pk").iterator(10)]
