"""Magnitudes of planted ground motions, against hand calculations."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.earth.geodesy import KM_PER_DEG, destination
from processing.earth.models import earth_model
from processing.earth.regions import Box
from processing.formats.calibration import response_from_stages
from processing.source.amplitudes import wood_anderson
from processing.source.magnitudes import NORWAY, LocalScale, body_wave_magnitude, local_scale
from processing.source.observations import Hypocentre, Place
from processing.source.robust import median_and_spread
from processing.source.sizing import sightline, station_value
from processing.waveforms.assembly import assemble_block
from processing.waveforms.metadata import ChannelEpoch, Site, StationMetadata
from processing.waveforms.response import Response
from processing.waveforms.trace import Trace

RATE_HZ = 40.0
ORIGIN_S = 1_600_000_000.0
PLACE = Place(code="STA", latitude=60.0, longitude=10.0)
FLAT = Response(sensitivity=2e9)
GEOPHONE = Response(sensitivity=5e8, frequency_hz=5, poles_rad_s=(-4.44 + 4.44j, -4.44 - 4.44j), zeros_rad_s=(0j, 0j))
IASPEI = LocalScale(name="IASPEI", component="horizontal", spreading=1.11, attenuation_per_km=0.00189, constant=-2.09)
# A pendulum of 0.8 s and damping 0.7 at 2 Hz, where r = 1.6: r^2 / sqrt((1 - r^2)^2 + (1.4 r)^2).
GAIN_AT_2_HZ = 2.56 / math.hypot(1.56, 2.24)
# log(100 x 0.938) + 0.91 log 300 + 0.00087 x 300 - 1.67
ML_OF_100_NM = 2.817


def line_at(distance_km, depth_km=0.0, scale=NORWAY):
    """The source is due north."""
    latitude, longitude = map(float, destination(PLACE.latitude, PLACE.longitude, 0, distance_km))
    source = Hypocentre(time_s=ORIGIN_S, latitude=latitude, longitude=longitude, depth_km=depth_km)
    return sightline(source, PLACE, 0.0, earth_model("FESCAN"), scale)


def recorded(line, nm, *, hz=2.0, response=FLAT, site="S0", channel="BHZ", lag_s=0.0, noise_nm_s=1.0, rate_hz=RATE_HZ):
    """A wave train of `nm` zero to peak: Lg 85 s after the origin, or a teleseismic P."""
    start_s = math.floor(line.span_s[0]) - 20
    times_s = start_s + np.arange(round((line.span_s[1] - start_s + 20) * rate_hz)) / rate_hz
    centre_s, width_s = (ORIGIN_S + 85, 4.0) if line.scale else (line.p_time_s + 3, 2.0)
    local_s = times_s - centre_s - lag_s
    ground_nm = nm * np.cos(2 * np.pi * hz * local_s) * np.exp(-((local_s / width_s) ** 4))
    frequencies_hz = np.fft.rfftfreq(len(times_s), 1 / rate_hz)
    noise = np.fft.rfft(np.random.default_rng(list(f"{site}{channel}".encode())).normal(0, noise_nm_s, len(times_s)))
    spectrum = np.fft.rfft(ground_nm) + noise / (2j * np.pi * np.maximum(frequencies_hz, 0.1))
    counts = np.fft.irfft(spectrum * response.counts_per_nm(frequencies_hz), len(times_s))
    return Trace(site=site, channel=channel, start_s=start_s, sampling_rate_hz=rate_hz, samples=counts)


def measure(line, traces, response=FLAT, spacing_km=0.1, **options):
    """The elements stand in a row to the north."""
    sites = [
        Site(code=code, latitude=60 + spacing_km * at / 111.4, longitude=10.0, reference=not at)
        for at, code in enumerate(dict.fromkeys(trace.site for trace in traces))
    ]
    channels = [ChannelEpoch(site=site.code, response=response) for site in sites]
    block = assemble_block(traces, StationMetadata(sites=tuple(sites), channels=tuple(channels)), *line.span_s)
    notes = []
    return station_value(block, line, notes, **options), notes


def clipped(trace):
    limit = 0.4 * np.abs(trace.samples).max()
    return replace(trace, samples=np.rint(trace.samples.clip(-limit, limit)))


def test_norwegian_scale_gives_the_published_check_value():
    assert NORWAY.magnitude(100, 300, 0) == pytest.approx(2.84, abs=0.006)
    assert NORWAY.magnitude(100, 240, 180) == pytest.approx(NORWAY.magnitude(100, 300, 0))


def test_iaspei_scale_gives_richter_s_anchor_of_3_for_1_mm_at_100_km():
    assert IASPEI.magnitude(1e6 / 2080, 100, 0) == pytest.approx(3.0, abs=0.01)


def test_wood_anderson_has_a_gain_of_one_and_a_damping_of_seven_tenths():
    assert np.abs(wood_anderson(np.array([1.25, 2, 100]))) == pytest.approx([1 / 1.4, GAIN_AT_2_HZ, 1], abs=1e-3)


@pytest.mark.parametrize(
    ("distance_deg", "depth_km", "q"), [(50, 0, 3.67), (85, 0, 3.91), (55, 70, 3.43), (20, 700, 2.21), (60, 790, 2.68)]
)
def test_mb_reads_the_veith_clawson_table_between_its_knots(distance_deg, depth_km, q):
    assert body_wave_magnitude(50, 0.5, distance_deg, depth_km) == pytest.approx(2 + q, abs=0.015)


def test_smallest_region_gives_the_scale_and_norway_s_applies_elsewhere():
    wide, narrow = (
        replace(IASPEI, name=str(deg), box=Box(south=0, north=deg, west=170, east=-170)) for deg in (50, 20)
    )
    found = [local_scale([wide, narrow], latitude, -179).name for latitude in (10, 30, 60)]
    assert found == ["20", "50", "Norway"]


def test_one_wild_station_moves_neither_the_median_nor_the_spread():
    assert median_and_spread([2.0, 2.1, 2.2, 2.3, 9.0]) == pytest.approx((2.2, 0.14826))


@pytest.mark.parametrize("response", [FLAT, GEOPHONE, Response(sensitivity=-4e8, unit="m/s**2")])
def test_ml_matches_the_hand_calculation_on_any_sensor(response):
    line = line_at(300)
    found, _ = measure(line, [recorded(line, 100, response=response)], response)
    assert found.amplitude.amplitude_nm == pytest.approx(100 * GAIN_AT_2_HZ, rel=0.015)
    assert found.value == pytest.approx(ML_OF_100_NM, abs=0.01)
    assert abs(found.amplitude.time_s - ORIGIN_S - 85) < 3


@given(st.floats(0.7, 7.5), st.floats(2, 5), st.floats(0, 1), st.sampled_from([20.0, 40.0, 100.0]))
def test_amplitude_is_that_of_the_pendulum_at_any_frequency_size_and_sampling(hz, decades, lag_s, rate_hz):
    line, ratio = line_at(300), 0.8 * hz
    found, _ = measure(line, [recorded(line, 10**decades, hz=hz, lag_s=lag_s, rate_hz=rate_hz)])
    expected_nm = 10**decades * ratio**2 / math.hypot(1 - ratio**2, 1.4 * ratio)
    assert found.amplitude.amplitude_nm == pytest.approx(expected_nm, rel=0.03)


def test_one_sensor_described_in_nm_s_and_in_m_s_gives_one_magnitude():
    line = line_at(300)
    in_nm, in_m = response_from_stages(2.0, "nm/s", 1.0), response_from_stages(2e9, "M/S", 1.0)
    values = [measure(line, [recorded(line, 100)], response)[0].value for response in (in_nm, in_m)]
    assert values == pytest.approx([ML_OF_100_NM] * 2, abs=0.01)


def test_dead_and_clipped_channels_are_left_out():
    line = line_at(300)
    good, other, flat, loud = (recorded(line, 10_000, site=f"S{number}") for number in range(4))
    hissing = recorded(line, 0, site="S4")
    found, _ = measure(line, [good, other, replace(flat, samples=np.zeros_like(flat.samples)), clipped(loud), hissing])
    assert (found.value, found.amplitude.channels) == (pytest.approx(ML_OF_100_NM + 2, abs=0.01), 2)


def test_an_array_that_mostly_clips_gives_nothing_because_the_rest_are_its_weakest():
    line = line_at(300)
    traces = [clipped(recorded(line, 10_000, site=site)) for site in ("S0", "S1")] + [recorded(line, 3000, site="S2")]
    assert measure(line, traces) == (None, ["its channels are clipped"])


@pytest.mark.parametrize("distance_km", [300, 50 * KM_PER_DEG])
def test_no_calibration_gives_no_magnitude(distance_km):
    line = line_at(distance_km)
    assert measure(line, [recorded(line, 100)], None) == (None, ["it has no calibration"])


def test_a_gap_in_the_window_or_slow_sampling_gives_no_magnitude():
    line = line_at(300)
    trace = recorded(line, 100)
    cut = replace(trace, samples=trace.samples[: round((ORIGIN_S + 80 - trace.start_s) * RATE_HZ)])
    assert measure(line, [cut]) == (None, ["its data have a gap or a fault in the window"])
    assert measure(line, [recorded(line, 100, hz=1, rate_hz=5)]) == (None, ["it records fewer than 8 samples a second"])


@pytest.mark.parametrize("distance_km", [300, 50 * KM_PER_DEG])
def test_noise_alone_gives_no_magnitude(distance_km):
    line = line_at(distance_km)
    traces = [recorded(line, 0, site=f"S{number}") for number in range(6)]
    assert measure(line, traces, s_directions=[(0.0, 0.25)]) == (None, [])


def test_microseisms_do_not_pass_for_a_small_event():
    line = line_at(300)
    trace = recorded(line, 2, hz=6)
    swell = 2 * 1000 * np.sin(2 * np.pi * 0.2 * np.arange(len(trace.samples)) / RATE_HZ)  # 1000 nm/s
    found, _ = measure(line, [replace(trace, samples=trace.samples + swell)])
    assert found.amplitude.amplitude_nm == pytest.approx(2, rel=0.1)
    assert found.amplitude.low_hz > 0.5


def test_a_swell_of_the_microseism_does_not_pass_for_a_weak_s_wave():
    line = line_at(300)
    trace = recorded(line, 2, hz=6, noise_nm_s=12)
    ages_s = trace.start_s + np.arange(len(trace.samples)) / RATE_HZ - line.p_time_s
    swell = (1 + 1.5 * np.exp(-(((ages_s - 42) / 15) ** 2))) * 2000 * np.sin(2 * np.pi * 0.2 * ages_s)
    found, _ = measure(line, [replace(trace, samples=trace.samples + swell)])
    assert found.amplitude.snr < 4
    assert math.log10(found.amplitude.amplitude_nm / 2) == pytest.approx(0, abs=0.25)


def test_s_waves_below_the_noise_of_one_element_are_read_on_the_beam():
    line = line_at(300)
    traces = [recorded(line, 1, hz=4, site=f"S{n:02}", lag_s=-0.025 * n, noise_nm_s=30) for n in range(25)]
    assert measure(line, traces)[0] is None
    found, _ = measure(line, traces, s_directions=[(0.0, 0.25)])
    assert found.amplitude.on_beam
    assert math.log10(found.amplitude.amplitude_nm) == pytest.approx(0, abs=0.2)


def test_a_noisy_element_does_not_spoil_the_beam_that_a_weak_wave_is_read_on():
    line = line_at(300)
    noises_nm_s = [130] * 4 + [30] * 21  # Too little for the masks of whole channels.
    traces = [
        recorded(line, 1, hz=4, site=f"S{n:02}", lag_s=-0.025 * n, noise_nm_s=noises_nm_s[7 * n % 25])
        for n in range(25)
    ]
    found, _ = measure(line, traces, s_directions=[(0.0, 0.25)])
    assert found.amplitude.on_beam
    assert math.log10(found.amplitude.amplitude_nm) == pytest.approx(0, abs=0.2)


def test_a_spike_in_the_window_costs_no_magnitude_but_a_gap_that_could_hide_the_peak_does():
    line = line_at(300)
    trace = recorded(line, 100)
    trace.samples[round((ORIGIN_S + 84 - trace.start_s) * RATE_HZ)] += 1e6
    assert measure(line, [trace])[0].value == pytest.approx(ML_OF_100_NM, abs=0.01)
    trace.samples[round((ORIGIN_S + 83 - trace.start_s) * RATE_HZ) :][:160] = np.nan
    assert measure(line, [trace]) == (None, ["its data have a gap or a fault in the window"])


@pytest.mark.parametrize("noise_s", [0, 4, 8])
def test_the_microseism_is_no_s_wave_when_a_gap_has_taken_the_noise_before_p(noise_s):
    line = line_at(300)
    trace = recorded(line, 100)
    ages_s = trace.start_s + np.arange(len(trace.samples)) / RATE_HZ - line.p_time_s
    swell = np.where(ages_s < 0, 0.1, 1 - 0.9 * np.exp(-(ages_s**2) / 100))  # It comes in groups.
    samples = trace.samples + 5e5 * swell * np.sin(2 * np.pi * 0.2 * ages_s)
    found, _ = measure(line, [replace(trace, samples=np.where(ages_s < -5 - noise_s, np.nan, samples))])
    assert found.value == pytest.approx(ML_OF_100_NM, abs=0.1)


def test_horizontal_scale_averages_the_magnitudes_of_north_and_east():
    line = line_at(300, scale=IASPEI)
    traces = [recorded(line, nm, channel=channel) for channel, nm in (("BHZ", 7), ("BHN", 200), ("BHE", 50))]
    # log(100 x 0.938) + 1.11 log 300 + 0.00189 x 300 - 2.09
    assert measure(line, traces)[0].value == pytest.approx(3.199, abs=0.01)


@pytest.mark.parametrize("response", [FLAT, GEOPHONE])
@pytest.mark.parametrize("hz", [1.0, 2.0])
def test_mb_matches_the_hand_calculation_across_a_wide_array(hz, response):
    line = line_at(50 * KM_PER_DEG)
    lags_s = -30 * 7.6 / KM_PER_DEG * np.arange(3)  # P has a slowness of 7.6 s/deg at 50 degrees.
    traces = [recorded(line, 40, hz=hz, response=response, site=f"S{n}", lag_s=lag) for n, lag in enumerate(lags_s)]
    found, _ = measure(line, traces, response, spacing_km=30)
    assert (found.amplitude.amplitude_nm, found.amplitude.period_s) == pytest.approx((40, 1 / hz), rel=0.06)
    assert found.value == pytest.approx(math.log10(40 * hz) + 3.67, abs=0.03)


@pytest.mark.parametrize(
    ("distance_km", "depth_km", "scale"),
    [(0, -1, "ML"), (1490, 0, "ML"), (1600, 0, None), (300, 150, None), (2300, 0, "mb"), (11500, 600, None)],
)
def test_each_scale_keeps_to_its_range(distance_km, depth_km, scale):
    line = line_at(distance_km, depth_km)
    assert (line and line.magnitude_type) == scale
