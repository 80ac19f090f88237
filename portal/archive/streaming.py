"""Archiving a SeedLink feed.

A station's position is stored only after its packets are in the archive. After a crash the server therefore sends
some packets again, and the archive keeps one copy of each sample.
"""

import io
import queue
import threading
import time
from contextlib import suppress

from portal.archive.intake import store_live
from portal.archive.models import StreamPosition
from portal.archive.seedlink import Packet, Position, Receiver, server_name
from portal.archive.selection import Selection, choose
from portal.archive.service import OUTAGES, Outage, ServiceLog
from portal.reporting import Reporter
from portal.stations.importing import group_as_array
from portal.stations.models import Element
from processing.errors import ParameterError
from processing.formats.miniseed import decode_miniseed
from processing.times import format_time

FLUSH_S = 20.0
FLUSH_BYTES = 16 << 20
HELD_BYTES = 64 << 20

_POLL_S = 0.2


def stream(
    address: str,
    reporter: Reporter,
    stop: threading.Event,
    *,
    array: str | None = None,
    select: str | None = None,
    channel: str | None = None,
) -> None:
    """Archive a server's data until `stop` is set. It raises only ParameterError, for senseless arguments."""
    server, log = server_name(address), ServiceLog(reporter)
    outage = Outage(f"Archiving from {server}", log)
    while True:
        try:
            selection = choose(array, select, channel=channel)
            receiver = Receiver(server, selection, _known_stations(selection, log), _positions(server), log)
            break
        except ParameterError:
            raise
        except OUTAGES as error:
            if stop.wait(outage.failed(error)):
                return
    backlog = Backlog(server, selection, log)
    receiver.start()
    try:
        _archive_until(stop, receiver, backlog, outage)
    finally:
        receiver.close()
    with suppress(queue.Empty):
        while True:
            backlog.add(receiver.packets.get_nowait())
    try:
        backlog.flush()
    except OUTAGES as error:
        log.warn(f"The last packets from {server} were not archived, and are asked for at the next start. {error}")


class Backlog:
    """Packets that have come, and are not yet in the archive."""

    def __init__(self, server: str, selection: Selection, reporter: Reporter) -> None:
        self._server, self._selection, self._reporter = server, selection, reporter
        self._records = bytearray()
        self._positions: dict[str, Position] = {}
        self._met: set[tuple[str, str]] = set()

    def __len__(self) -> int:
        return len(self._records)

    def add(self, packet: Packet) -> None:
        self._records += packet.record
        if packet.position:
            self._positions[packet.station] = packet.position

    def flush(self) -> None:
        """If this fails, the packets stay."""
        if not self._records:
            return
        problems: list[str] = []
        recordings = decode_miniseed(io.BytesIO(self._records), self._server, problems)
        wanted = (
            one
            for one in recordings
            if self._selection.has_channel((one.trace.network, one.trace.site, one.trace.location, one.trace.channel))
        )
        store_live(wanted, self._reporter, self._met)
        StreamPosition.objects.bulk_create(
            (
                StreamPosition(server=self._server, station=station, protocol=protocol, sequence=str(number), time=when)
                for station, (protocol, number, when) in self._positions.items()
            ),
            update_conflicts=True,
            unique_fields=["server", "station"],
            update_fields=["protocol", "sequence", "time"],
        )
        if problems:
            hour = format_time(time.time())[:13]
            self._reporter.skip(f"{self._server} sent damaged records in the hour from {hour}:00Z.")
        self._records, self._positions = bytearray(), {}


def _archive_until(stop: threading.Event, receiver: Receiver, backlog: Backlog, outage: Outage) -> None:
    """While the archive fails, packets gather here up to a limit. Then they wait at the server."""
    due_s, not_before_s = time.monotonic() + FLUSH_S, 0.0
    while not stop.is_set():
        if len(backlog) >= HELD_BYTES:
            stop.wait(_POLL_S)
        else:
            with suppress(queue.Empty):
                backlog.add(receiver.packets.get(timeout=_POLL_S))
        now_s = time.monotonic()
        if now_s >= not_before_s and (now_s >= due_s or len(backlog) >= FLUSH_BYTES):
            try:
                backlog.flush()
                outage.ended()
                due_s = now_s + FLUSH_S
            except OUTAGES as error:
                not_before_s = time.monotonic() + outage.failed(error)


def _known_stations(selection: Selection, reporter: Reporter) -> set[str]:
    """Those that we can name in full, as NET_STA. Single stations among them become the array, if one is given."""
    imported = [codes for codes in Element.objects.values_list("network", "code") if selection.has_station(*codes)]
    if selection.array:
        group_as_array(imported, reporter, selection.array, None)
    spelled = [codes for codes in selection.patterns() if "".join(codes).isalnum()]
    return {f"{network}_{code}" for network, code in [*imported, *spelled] if network}


def _positions(server: str) -> dict[str, Position]:
    stored = StreamPosition.objects.filter(server=server)
    return {one.station: Position(one.protocol, int(one.sequence), one.time) for one in stored}
