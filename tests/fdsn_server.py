"""An FDSN data centre on the loopback, with station and dataselect services.

with FdsnServer(inventory_of(sites), records_of(traces)) as centre:
    ...  # Ask centre.url. Records may be added to centre.records at any time.
"""

import gzip
import io
import threading
from contextlib import suppress
from fnmatch import fnmatchcase
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from obspy import UTCDateTime
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

SENSITIVITY = 2e9


def inventory_of(sites, channels=("BHZ",), rate_hz=40, network="XX", location=""):
    """`sites` have a code, a latitude and a longitude. Their sensors are flat in velocity."""
    response = Response.from_paz([], [], SENSITIVITY, input_units="M/S", output_units="COUNTS")
    said = {
        "sample_rate": rate_hz,
        "azimuth": 0,
        "dip": -90,
        "response": response,
        "start_date": UTCDateTime(2000, 1, 1),
    }
    stations = []
    for site in sites:
        place = site.latitude, site.longitude, 0
        stations.append(Station(site.code, *place, [Channel(code, location, *place, 0, **said) for code in channels]))
    return Inventory([Network(network, stations)])


class FdsnServer(ThreadingHTTPServer):
    """`replies` has the (status, body) that come before a service's true answers. None stands for a true answer,
    "cut" for one that breaks off, "hang" for none at all, and "endless" for one without end. `asked` has the lines of
    each dataselect request. If `packs` is set, every body is gzipped.
    """

    daemon_threads = True
    packs = False

    def __init__(self, inventory, records=(), most_lines=None):
        super().__init__(("127.0.0.1", 0), _Request)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.inventory, self.records, self.most_lines = inventory, list(records), most_lines
        self.replies, self.asked = {"station": [], "dataselect": []}, []
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Request(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        if url.path != "/fdsnws/station/1/query":
            self.send_error(404)
            return
        query, inventory = dict(parse_qsl(url.query)), self.server.inventory.copy()
        assert query["level"] in ("network", "response")
        query = {"network": "*", "station": "*", "channel": "*"} | query
        inventory.networks = [one for one in inventory if _matches(one.code, query["network"])]
        for network in inventory:
            network.stations = [one for one in network if _matches(one.code, query["station"])]
            for station in network:
                station.channels = [one for one in station if _matches(one.code, query["channel"])]
        inventory.write(file := io.BytesIO(), "STATIONXML")
        self._reply("station", *((200, file.getvalue()) if inventory.get_contents()["channels"] else (204, b"")))

    def do_POST(self):
        rows = [row.split() for row in self.rfile.read(int(self.headers["Content-Length"])).decode().splitlines()]
        lines = [
            (".".join(row[:4]).replace("--", ""), *(UTCDateTime(one).timestamp for one in row[4:])) for row in rows
        ]
        self.server.asked.append(lines)
        if len(lines) > (self.server.most_lines or len(lines)):
            self._reply("dataselect", 413, b"Error 413: Request Entity Too Large")
            return
        body = b""
        for header, content in list(self.server.records):
            own = "{network}.{station}.{location}.{channel}".format(**header)
            first_s, last_s = header["starttime"].timestamp, header["endtime"].timestamp
            if any(own == codes and first_s <= end_s and last_s >= start_s for codes, start_s, end_s in lines):
                body += content
        self._reply("dataselect", 200 if body else 204, body)

    def _reply(self, service, status, body):
        reply = self.server.replies[service].pop(0) if self.server.replies[service] else None
        if reply == "hang":
            self.server.closing.wait()
            return
        status, body = reply if isinstance(reply, tuple) else (status, body)
        body = bytes(10**6) if reply == "endless" else body
        body = gzip.compress(body) if self.server.packs else body
        with suppress(OSError):
            self.send_response(status)
            if self.server.packs:
                self.send_header("Content-Encoding", "gzip")
            if reply == "endless":
                self.end_headers()
                while True:
                    self.wfile.write(body)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[: len(body) // 2] if reply == "cut" else body)

    def log_message(self, *_):
        pass


def _matches(code, patterns):
    return any(fnmatchcase(code, pattern) for pattern in patterns.split(","))
