"""A SeedLink server on the loopback, in version 3 or 4.

with SeedLinkServer(["XX_A0"]) as server:
    server.add(records_of(traces))  # At any time. A client without a position gets only what is added later.
    ...  # Connect to server.address.
"""

import io
import json
import select
import socketserver
import struct
import threading
from contextlib import suppress
from fnmatch import fnmatchcase

import numpy as np
import obspy


class SeedLinkServer(socketserver.ThreadingTCPServer):
    """`faults` has one entry for each coming connection that streams: ("silent" | "drop" | "cut", after how many
    packets), or ("rewind", 0), which ignores the client's position. With `replay`, a new client gets all packets.
    """

    daemon_threads = allow_reuse_address = True

    def __init__(self, stations=(), version=3, first_sequence=1, faults=(), replay=False, lists=True, port=0):
        super().__init__(("127.0.0.1", port), _Session)
        self.address = f"127.0.0.1:{self.server_address[1]}"
        self.version, self.faults, self.replay, self.lists = version, list(faults), replay, lists
        self.next_sequence, self._first_sequence = dict.fromkeys(stations, first_sequence), first_sequence
        self.packets, self.commands, self.sent, self.streams = [], [], 0, 0
        self.sessions, self.closing = set(), threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def add(self, records):
        for header, content in records:
            station = f"{header['network']}_{header['station']}"
            sequence = self.next_sequence.get(station, self._first_sequence)
            self.next_sequence[station] = (sequence + 1) % 2 ** (24 if self.version == 3 else 64)
            self.packets.append((station, sequence, header["channel"], content))


class _Session(socketserver.BaseRequestHandler):
    def setup(self):
        self.server.sessions.add(self)

    def finish(self):
        self.server.sessions.discard(self)

    def handle(self):
        self.wanted = {}  # For each station, its selectors and the index of its first packet.
        with suppress(OSError):
            for words in self._commands():
                self.server.commands.append(" ".join(words))
                if words[0] == "END":
                    self._stream()
                    return
                self.request.sendall(self._answer(*words))

    def _commands(self):
        pending = b""
        while received := self.request.recv(4096):
            *lines, pending = (pending + received).split(b"\r")
            yield from filter(None, (line.decode().split() for line in lines))

    def _answer(self, command, *words):
        server, version_3 = self.server, self.server.version == 3
        if command == "HELLO":
            return b"SeedLink v3.3 (test)\r\nTest\r\n" if version_3 else b"SeedLink v4.0 :: SLPROTO:4.0\r\nTest\r\n"
        if command == "INFO":
            return self._listing() if server.lists else b"ERROR\r\n"
        if command == "STATION":
            self.station = "_".join(reversed(words))
            if version_3 and self.station not in server.next_sequence:
                return b"ERROR\r\n"
            self.wanted[self.station] = [[], 0 if server.replay else len(server.packets)]
        elif command == "SELECT":
            self.wanted[self.station][0].append(words[0].replace("_", "")[-3:])
        elif command == "DATA" and words:
            sequence = int(words[0], 16 if version_3 else 10)
            if version_3 and sequence > 0xFFFFFF:
                return b"ERROR\r\n"
            places = (at for at, packet in enumerate(server.packets) if packet[:2] == (self.station, sequence))
            self.wanted[self.station][1] = next(places, len(server.packets))
        return b"OK\r\n"

    def _listing(self):
        stations = list(self.server.next_sequence)
        if self.server.version == 4:
            return _frame_4(b"JI", "", 0, json.dumps({"station": [{"id": one} for one in stations]}).encode())
        rows = "".join('<station network="{}" name="{}"/>'.format(*one.split("_")) for one in stations)
        text = np.frombuffer(f'<?xml version="1.0"?><seedlink>{rows}</seedlink>'.encode(), "S1")
        obspy.Trace(text, {"station": "INFO", "channel": "INF"}).write(file := io.BytesIO(), "MSEED", reclen=512)
        records = [file.getvalue()[at : at + 512] for at in range(0, file.tell(), 512)]
        return b"".join(b"SLINFO *" + record for record in records[:-1]) + b"SLINFO  " + records[-1]

    def _stream(self):
        server, at, count = self.server, 0, 0
        fault, after = server.faults.pop(0) if server.faults else ("", 0)
        server.streams += 1
        while not server.closing.is_set():
            if fault == "drop" and count == after:
                return
            if at == len(server.packets) or (fault == "silent" and count == after):
                if select.select([self.request], [], [], 0.01)[0] and not self.request.recv(4096):
                    return
                continue
            station, sequence, channel, content = server.packets[at]
            selectors, first = self.wanted.get(station, (["nothing"], 0))
            if (at >= first or fault == "rewind") and any(fnmatchcase(channel, one) for one in selectors or ["*"]):
                frame = (
                    b"SL%06X" % sequence + content
                    if server.version == 3
                    else _frame_4(b"2D", station, sequence, content)
                )
                if fault == "cut" and count == after:
                    self.request.sendall(frame[:200])
                    return
                self.request.sendall(frame)
                count += 1
                server.sent += 1
            at += 1


def _frame_4(kind, station, sequence, payload):
    return b"SE" + kind + struct.pack("<IQB", len(payload), sequence, len(station)) + station.encode() + payload
