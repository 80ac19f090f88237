"""Keeping a connection to a SeedLink server, in a thread that touches neither disk nor database.

EarthScope's client speaks the protocol, in versions 3 and 4. We reconnect ourselves, so as to stop at any time.
"""

import logging
import queue
import threading
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any, NamedTuple

from seedlink_client import SeedLink, SeedLinkError
from seedlink_client import protocol as wire

from portal.archive.selection import Selection
from portal.archive.service import Outage
from portal.reporting import Reporter, counted, listed
from processing.errors import ParameterError

TIMEOUT_S = 30.0
SILENCE_S = 120.0

_KEEPALIVE_S = 45.0
_QUEUED_PACKETS = 2000
_LAST_V3_SEQUENCE = 0xFFFFFF
_USUAL_RECORD_BYTES = 512

# It would repeat at every connection what we report once.
logging.getLogger("seedlink_client").setLevel(logging.ERROR)


class Position(NamedTuple):
    protocol: str
    sequence: int
    time: str


class Packet(NamedTuple):
    """One that is too damaged to tell its station has no position."""

    station: str
    position: Position | None
    record: bytes


class _Client(SeedLink):
    """The library drops the link at a record that it cannot parse, and would then be sent that record for ever."""

    def _recv_frame_v3(self) -> Any:
        header = wire.parse_header_v3(self._take(wire.HEADSIZE_V3))
        try:
            payload = self._read_mseed_payload()
        except SeedLinkError as error:
            if not self.is_connected or isinstance(error, TimeoutError):
                raise
            payload = self._take(_USUAL_RECORD_BYTES)
        try:
            return wire.decode_frame_v3(header, payload)
        except (SeedLinkError, ValueError):
            return wire._RawFrame("", None, wire.FORMAT_MSEED2, "D", payload, False)


def server_name(address: str) -> str:
    """HOST:PORT, however the address is spelled."""
    try:
        if not address.strip() or "/" in address.removeprefix("seedlink://"):
            raise ValueError
        client = _Client.from_server_string(address.removeprefix("seedlink://"))
    except ValueError:
        raise ParameterError(f"{address!r} is no SeedLink address. Write it like HOST or HOST:18000.") from None
    return f"[{client.host}]:{client.port}" if ":" in client.host else f"{client.host.lower()}:{client.port}"


class Receiver(threading.Thread):
    """Fills `packets`, and waits while that is full. `known` are the NET_STA to ask for even if not listed."""

    def __init__(
        self, server: str, selection: Selection, known: Collection[str], positions: dict[str, Position], log: Reporter
    ) -> None:
        super().__init__(name=f"seedlink {server}", daemon=True)
        self.packets: queue.Queue[Packet] = queue.Queue(_QUEUED_PACKETS)
        self._server, self._selection, self._known, self._log = server, selection, set(known), log
        self._positions = dict(positions)
        self._closing = threading.Event()
        self._client: _Client | None = None

    def run(self) -> None:
        outage = Outage(f"The link to {self._server}", self._log)
        while not self._closing.is_set():
            try:
                self._receive(outage.ended)
            except Exception as error:  # Whatever a server sends, and however the link breaks, the cure is the same.
                if not self._closing.is_set():
                    cause = getattr(error.__cause__, "strerror", None)
                    self._closing.wait(outage.failed(SeedLinkError(cause) if cause else error))
            finally:
                self._hang_up()

    def close(self) -> None:
        self._closing.set()
        self._hang_up()

    def _receive(self, on_data: Callable[[], None]) -> None:
        client, offered = self._connect(), set()
        try:
            offered = _stations_in(client.info_dict("STATIONS"))
        except (SeedLinkError, ValueError):
            client = self._connect()  # A server may keep its list to itself.
        stations = self._known | {one for one in offered if self._selection.has_station(*one.partition("_")[::2])}
        if not stations:
            raise SeedLinkError(f"it lists none of the chosen stations. Its own are {listed(offered) or 'not told'}")
        if offered and (absent := stations - offered):
            self._log.warn(f"{self._server} does not list {listed(one.replace('_', '.') for one in absent)}.")
        assert client.protocol is not None
        protocol = client.protocol.value
        for station in sorted(stations):
            client.add_stream(station, self._selection.channel.split(","), **self._resumption(station, protocol))
        client.negotiate()
        self._log.note(f"Asked {self._server} for {counted(len(stations), 'station')}.")
        for packet in client.collect(reconnect=False):
            on_data()
            if packet.payload_format in ("2", "3") and not self._put(self._taken(packet, protocol)):
                return
        raise SeedLinkError("the server ended the stream")

    def _connect(self) -> _Client:
        self._hang_up()
        if self._closing.is_set():
            raise SeedLinkError("closing")
        self._client = client = _Client.from_server_string(
            self._server, timeout=TIMEOUT_S, idle_timeout=SILENCE_S, keepalive=_KEEPALIVE_S, clientname="arraywatch"
        )
        client.connect()
        return client

    def _hang_up(self) -> None:
        if client := self._client:
            with suppress(OSError, AttributeError):  # Both threads may be closing it.
                client.close()

    def _resumption(self, station: str, protocol: str) -> dict[str, Any]:
        position = self._positions.get(station)
        if position is None or position.protocol != protocol:
            return {}
        wraps = protocol == "3" and position.sequence == _LAST_V3_SEQUENCE  # The library asks for the number after.
        return {"seqnum": -1 if wraps else position.sequence, "timestamp": position.time or None}

    def _taken(self, packet: Any, protocol: str) -> Packet:
        if not packet.station_id or packet.seqnum is None:
            return Packet("", None, packet.payload)
        try:
            time = packet.record().starttime_str()
        except (SeedLinkError, ValueError):
            time = ""
        self._positions[packet.station_id] = position = Position(protocol, packet.seqnum, time)
        return Packet(packet.station_id, position, packet.payload)

    def _put(self, packet: Packet) -> bool:
        while not self._closing.is_set():
            with suppress(queue.Full):
                self.packets.put(packet, timeout=0.5)
                return True
        return False


def _stations_in(info: dict[str, Any]) -> set[str]:
    """Version 3 answers in XML, and version 4 in JSON."""
    stations = info.get("seedlink", info).get("station", [])
    return {one.get("id") or f"{one.get('network', '')}_{one.get('name', '')}" for one in stations}
