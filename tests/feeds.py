"""Records, and the means to stop a feed, for the tests of live intake."""

import io
import threading
import time

import obspy
from obspy.io.mseed.util import get_record_information


def obspy_trace(samples, start_s, station="A0", channel="BHZ", rate_hz=40, network="XX", location=""):
    codes = {"network": network, "station": station, "location": location, "channel": channel}
    return obspy.Trace(samples, codes | {"sampling_rate": rate_hz, "starttime": obspy.UTCDateTime(start_s)})


def records_of(traces, length=512, **options):
    """(header, bytes) of each record as ObsPy writes it, in the order in which a digitiser would finish them."""
    found = []
    for trace in traces:
        trace.write(file := io.BytesIO(), "MSEED", reclen=length, **options)
        content = file.getvalue()
        for at in range(0, len(content), length):
            record = content[at : at + length]
            found.append((get_record_information(io.BytesIO(record), endian=options.get("byteorder")), record))
    return sorted(found, key=lambda one: one[0]["endtime"])


class StopWhen(threading.Event):
    """Stops a feed that runs in the test's own thread, which is the only one that can see the test's database.

    `script` is a generator. Each value that it yields is a condition to wait for. The feed stops at its end.
    """

    def __init__(self, script, timeout_s=30):
        super().__init__()
        self._script, self._condition = script, lambda: True
        self._deadline_s, self._thread = time.monotonic() + timeout_s, threading.current_thread()

    def is_set(self):
        if threading.current_thread() is self._thread and not super().is_set():
            assert time.monotonic() < self._deadline_s, f"still waiting at line {self._script.gi_frame.f_lineno}"
            if self._condition():
                self._condition = next(self._script, None)
                if self._condition is None:
                    self.set()
        return super().is_set()

    def wait(self, timeout=None):
        return self.is_set() or super().wait(min(timeout, 0.02))


def wait_until(condition, timeout_s=60):
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline_s, "the wait timed out"
        time.sleep(0.02)
