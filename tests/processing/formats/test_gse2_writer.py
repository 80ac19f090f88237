import io
import math
import warnings

import numpy as np
import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from processing.formats.cm6 import checksum
from processing.formats.gse2 import read_gse2
from processing.formats.gse2_stations import (
    ChannelPlace,
    OutageLine,
    StationLine,
    channel_section,
    outage_section,
    response_section,
    station_section,
)
from processing.formats.gse2_writer import gap_lines, waveform_lines
from processing.times import parse_time
from processing.waveforms.metadata import ChannelEpoch
from processing.waveforms.response import Response
from processing.waveforms.trace import Trace

START_S = parse_time("1987-09-30").timestamp()
VELOCITY = Response(sensitivity=1e9)  # At 1 Hz, a count is 1 nm/s, which is 1 / 2 pi nm.


def place(**fields):
    usual = {"network": "NO", "site": "ARA0", "location": "", "channel": "she", "azimuth_deg": 90.0, "dip_deg": 0.0}
    epoch = ChannelEpoch(**usual | {"start_s": START_S, "sampling_rate_hz": 40.0, "response": VELOCITY} | fields)
    return ChannelPlace(epoch=epoch, code="ARA0", latitude=69.5349, longitude=25.5058, elevation_m=403.0)


def written(samples, version="IMS1.0", subformat="CM6", **fields):
    trace = Trace(site="ARA0", channel="she", start_s=START_S + 59.9996, sampling_rate_hz=40.0, samples=samples)
    return "".join(waveform_lines(trace, place(**fields), version, subformat))


def obspy_reads(text):
    with warnings.catch_warnings():
        # The standard's checksum has no sign. ObsPy's own has, and it accepts the standard's with this warning.
        warnings.filterwarnings("ignore", "Checksum differs only in absolute value")
        return obspy.read(io.BytesIO(text.encode()), "GSE2")


def checksum_by_the_book(samples):
    total = 0
    for sample in samples:
        total = int(math.fmod(total + math.fmod(sample, 1e8), 1e8))
    return abs(total)


@given(st.lists(st.integers(-(2**31), 2**31 - 1) | st.integers(-4, 4).map(lambda n: n * 50_000_000), min_size=1))
def test_the_checksum_is_that_of_the_standards_loop(samples):
    assert checksum(np.array(samples, np.int32)) == checksum_by_the_book(samples)


@pytest.mark.parametrize("subformat", ["CM6", "INT"])
@given(
    samples=arrays(np.int32, st.integers(1, 200), elements=st.integers(-(2**31) + 1, 2**31 - 1) | st.integers(-40, 40))
)
def test_obspy_reads_any_samples_and_accepts_their_checksum(subformat, samples):
    text = written(samples, subformat=subformat)
    assert obspy_reads(text)[0].data.tolist() == samples.tolist()
    assert max(map(len, text.splitlines()[1:])) <= 80


@pytest.mark.parametrize("version", ["IMS1.0", "GSE2.0"])
def test_the_header_gives_time_calibration_and_orientation(version, tmp_path):
    (path := tmp_path / "answer").write_text(written(np.arange(5), version, location="00"))
    (stats,), (ours,) = (one.stats for one in obspy_reads(path.read_text())), read_gse2(path, [])
    assert (stats.starttime, stats.sampling_rate) == (obspy.UTCDateTime("1987-09-30T00:01"), 40)
    assert (stats.calib, stats.gse2.calper) == (pytest.approx(1 / (2 * math.pi), rel=1e-4), 1)
    assert (stats.gse2.hang, stats.gse2.vang, stats.gse2.auxid) == (90, 90, "00")
    assert (ours.trace.response.sensitivity, ours.trace.dip_deg) == (pytest.approx(1e9, rel=1e-4), 0)
    if version == "IMS1.0":
        assert (stats.network, stats.gse2.lat, stats.gse2.lon, stats.gse2.elev) == ("NO", 69.5349, 25.5058, 0.403)


def test_reversed_polarity_and_a_missing_calibration_come_back_as_such(tmp_path):
    upside_down = written(np.arange(5), response=Response(sensitivity=-1e9), dip_deg=90.0)
    (path := tmp_path / "answer").write_text(upside_down + written(np.arange(5), response=None, dip_deg=None))
    first, second = (one.trace for one in read_gse2(path, []))
    assert (first.response.sensitivity, first.dip_deg) == (pytest.approx(-1e9, rel=1e-3), 90)
    assert (second.response, second.dip_deg) == (None, None)


def test_fractions_are_scaled_without_loss_and_a_nan_is_a_gap():
    samples = np.array([1.5e-9, -2.25e-7, np.nan, 3e-8], np.float32)
    first, second = obspy_reads(written(samples, response=None))
    assert [*first.data * first.stats.calib, *second.data * second.stats.calib] == pytest.approx(
        [1.5e-9, -2.25e-7, 3e-8], 1e-5, 0
    )
    assert second.stats.starttime - first.stats.starttime == pytest.approx(0.075, abs=1e-3)


# The expected lines below are the examples of the GSE2.1 standard, whose layout IMS1.0 took over.
def test_lines_of_stations_and_outages_are_the_standards_examples():
    array = StationLine(
        network="IDC_SEIS",
        code="ARCES",
        kind="hfa",
        latitude=69.5349,
        longitude=25.5058,
        elevation_m=403,
        start_s=START_S,
    )
    assert (
        list(station_section([array], "IMS1.0"))[2]
        == "IDC_SEIS  ARCES hfa   69.53490   25.50580 WGS-84       0.403 1987/09/30\n"
    )
    channel = list(channel_section([place(network="IDC_SEIS")], "IMS1.0"))[2]
    example = "IDC_SEIS  ARA0  she       69.53490   25.50580 WGS-84       0.403 0.010   90.0  90.0   40.000000"
    example += " GS-13   1987/09/30\n"
    assert channel == example.replace("0.010", "     ").replace("GS-13", "     ")
    start_s = parse_time("1994-12-24T08:13:05").timestamp()
    outage = OutageLine(network="IDC_SEIS", code="APL", location="", channel="shz", start_s=start_s, end_s=start_s + 65)
    assert list(outage_section([outage], start_s, start_s + 99, "IMS1.0"))[2] == (
        "IDC_SEIS  APL   shz      1994/12/24 08:13:05.000 1994/12/24 08:14:10.000     65.000\n"
    )
    assert gap_lines(place(), START_S, START_S + 60).startswith(
        "OUT2 1987/09/30 00:00:00.000 ARA0  she           60.000\n"
    )


def test_a_response_gives_counts_per_nanometre_at_any_frequency():
    pole = complex(-4.44, 4.44)  # A 1 Hz geophone, with 1e9 counts for 1 m/s well above that.
    geophone = Response(sensitivity=1e9, frequency_hz=20.0, poles_rad_s=(pole, pole.conjugate()), zeros_rad_s=(0j, 0j))
    _, cal2, paz2, *roots = response_section([place(response=geophone), place(response=None)], "IMS1.0")
    roots = [complex(*map(float, line.split())) for line in roots]
    assert (int(paz2[40:43]), int(paz2[44:47]), len(roots), float(cal2[43:50])) == (2, 3, 5, 0.05)
    s = 2j * math.pi
    gain = float(paz2[10:25]) * math.prod(s - zero for zero in roots[2:]) / math.prod(s - one for one in roots[:2])
    assert abs(gain) == pytest.approx(2 * math.pi / math.sqrt(2), rel=0.002)  # 3 dB down at its corner.
    assert float(cal2[27:42]) == pytest.approx(1 / (2 * math.pi * 20))
