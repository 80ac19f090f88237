"""Requests to an FDSN data centre, with retries. ObsPy's client does the asking, and our own readers the decoding."""

import io
import netrc
import os
import re
import threading
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from http.client import HTTPException
from urllib.parse import urlsplit

from obspy import UTCDateTime
from obspy.clients.fdsn import Client, header

from portal.archive.answers import LimitedAnswers
from portal.archive.selection import Selection
from processing.errors import ArraywatchError, ParameterError
from processing.formats.sds import Codes

TIMEOUT_S = 120.0
RETRY_DELAYS_S = (2.0, 8.0, 30.0)

Line = tuple[Codes, float, float]

_LONGEST_LIST = 1000  # Characters of station codes in a URL.
_PASSING = (None, 408, 429, 500, 502, 503, 504)
_ADVICE = {
    401: "the data are restricted. Put a login for this host in ~/.netrc, readable by you alone",
    403: "the data are restricted",
    404: "it has no such data, or no FDSN service at this address",
    413: "the request is too large",
}


class CentreError(ArraywatchError):
    """`status` is None if no proper answer came."""

    def __init__(self, message: str, status: int | None) -> None:
        super().__init__(message)
        self.status = status

    @property
    def passing(self) -> bool:
        return self.status in _PASSING


class StoppedError(Exception):
    """The caller asked to stop while a request was under way."""


class Centre:
    def __init__(self, name: str, stop: threading.Event | None = None) -> None:
        self.name, self._stop = name, stop or threading.Event()
        try:
            # Discovery would cost several requests, and could only find what we learn from the first query anyway.
            self._client = Client(re.sub(r"/fdsnws(/.*)?$", "", name), timeout=TIMEOUT_S, _discover_services=False)
        except ValueError:
            raise ParameterError(
                f"{name!r} is no data centre. Give a URL that starts with https://, or one of "
                f"{', '.join(sorted(header.URL_MAPPINGS))}. For NORSAR's arrays, give UIB-NORSAR with --array."
            ) from None
        if login := _login(urlsplit(self._client.base_url).hostname or ""):
            self._client.set_credentials(*login)
        self._client._url_opener.add_handler(LimitedAnswers())

    def outline(self, level: str) -> bytes:
        """StationXML of all that it has, down to the level of networks or of stations."""
        return self._ask(lambda file: self._client.get_stations(level=level, filename=file))

    def stations(self, selection: Selection, start_s: float, end_s: float | None) -> bytes:
        """StationXML with responses, or nothing."""
        networks, stations = (sorted(set(codes)) for codes in zip(*selection.patterns(), strict=True))
        if len(",".join(stations)) > _LONGEST_LIST:
            stations = sorted({code[:1].replace("*", "") + "*" for code in stations})
        query = {
            "network": selection.network if "*" in networks else ",".join(networks),
            "station": ",".join(stations),
            "location": selection.location,
            "channel": selection.channel,
            "starttime": UTCDateTime(start_s),
            "endtime": None if end_s is None else UTCDateTime(end_s),
        }
        return self._ask(lambda file: self._client.get_stations(level="response", filename=file, **query))

    def waveforms(self, lines: Sequence[Line]) -> bytes:
        """miniSEED, or nothing."""
        bulk = [(*codes, UTCDateTime(start_s), UTCDateTime(end_s)) for codes, start_s, end_s in lines]
        return self._ask(lambda file: self._client.get_waveforms_bulk(bulk, filename=file))

    def _ask(self, request: Callable[[io.BytesIO], object]) -> bytes:
        for delay_s in RETRY_DELAYS_S:
            try:
                return self._ask_once(request)
            except CentreError as error:
                if not error.passing:
                    raise
            self._stop.wait(delay_s)
        return self._ask_once(request)

    def _ask_once(self, request: Callable[[io.BytesIO], object]) -> bytes:
        file = io.BytesIO()
        try:
            self._stoppable(lambda: request(file))
        except header.FDSNNoDataException:
            return b""
        except (header.FDSNException, HTTPException, OSError, EOFError, zlib.error, NotImplementedError) as error:
            raise self._explained(error) from None
        if re.match(rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body)", file.getvalue(), re.I):
            raise CentreError(f"{self.name} sent a web page instead of data. Check the address, and any proxy.", 200)
        return file.getvalue()

    def _stoppable(self, request: Callable[[], object]) -> None:
        """A request cannot be interrupted, so it runs in a thread that can be left behind."""
        outcome: Future[object] = Future()

        def run() -> None:
            try:
                outcome.set_result(request())
            except Exception as error:
                outcome.set_exception(error)

        if self._stop.is_set():
            raise StoppedError
        threading.Thread(target=run, daemon=True).start()
        while not wait([outcome], timeout=0.2).done:
            if self._stop.is_set():
                raise StoppedError
        outcome.result()

    def _explained(self, error: Exception) -> CentreError:
        if excess := re.match(r"Unknown Error \(LimitError\): The answer (.*)", str(error)):
            return CentreError(f"The answer of {self.name} {excess[1]}", 200)
        unknown = re.match(r"Unknown HTTP code: (\d+)", str(error))
        status = int(unknown[1]) if unknown else getattr(error, "status_code", None)
        status = 414 if isinstance(error, NotImplementedError) else status  # ObsPy's word for a URL that is too long.
        if status is None:
            reason = re.sub(r"^Unknown Error \(\w+\): |<urlopen error |>$", "", " ".join(str(error).split()))
            return CentreError(f"{self.name} gave no whole answer: {reason[:200].rstrip('.')}.", None)
        said = " ".join(str(error).partition("Detailed response of server:")[2].split())
        detail = _ADVICE.get(status) or ("" if "<" in said else said[:200].rstrip("."))
        return CentreError(f"{self.name} answered with HTTP status {status}{': ' * bool(detail)}{detail}.", status)


def _login(host: str) -> tuple[str, str] | None:
    """The user and password that the netrc file has for this very host. Its `default` entry is sent to nobody."""
    try:
        entry = netrc.netrc(os.environ.get("NETRC") or None).hosts.get(host)
    except (netrc.NetrcParseError, OSError, UnicodeError):
        return None  # Open data need no login, and a refusal points to the file.
    return (entry[0], entry[2]) if entry else None
