"""Data may come before their station. They become due when it arrives."""

from portal.archive.index import united
from portal.archive.models import RecordedChannel, UsefulInterval
from portal.jobs.changes import note_changes
from portal.stations.models import Element
from processing.waveforms.metadata import networks_match


def note_adopted_data(element: Element) -> None:
    """Call this before an element is saved. If it is new, or joins another station, its data have changed hands."""
    if element.pk and Element.objects.filter(pk=element.pk, station=element.station_id).exists():
        return
    named = RecordedChannel.objects.filter(site=element.code)
    if channels := [channel.pk for channel in named if networks_match(channel.network, element.network)]:
        intervals = UsefulInterval.objects.filter(file__channel__in=channels)
        spans = united(intervals.values_list("start_s", "end_s", "sampling_rate_hz").distinct())
        note_changes((start_s, end_s) for start_s, end_s, _ in spans)
