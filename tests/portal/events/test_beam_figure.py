from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.events.beam_figure import thinned
from tests.portal.rows import add_arrival, add_event, add_station, archive_pulse, at

ORIGIN = at("2019-01-01T00:27:08")


def beams_of(client, event):
    return client.get(f"/figures/events/{event.pk}/beams/").json()


def time_of(trace, index):
    return at(trace["x0"]) + timedelta(milliseconds=index * trace["dx"])


@pytest.mark.django_db
def test_a_planted_pulse_stands_at_its_pick_in_true_units_and_a_gap_is_null(client):
    from plotly.graph_objects import Figure

    station = add_station()
    event = add_event(station, ORIGIN)
    archive_pulse(station, ORIGIN + timedelta(seconds=42))
    figure = beams_of(client, event)["figure"]
    p_beam, s_beam = figure["data"]
    samples = np.array(p_beam["y"], dtype=float)
    assert (time_of(p_beam, int(np.nanargmax(np.abs(samples)))) - ORIGIN).total_seconds() == pytest.approx(
        42.5, abs=0.4
    )
    assert np.nanmax(np.abs(samples)) == pytest.approx(1000, rel=0.1)
    assert "nm/s" in p_beam["hovertemplate"]
    gap_s = [(time_of(s_beam, index) - ORIGIN).total_seconds() for index, y in enumerate(s_beam["y"]) if y is None]
    assert (min(gap_s), max(gap_s)) == pytest.approx((62, 68), abs=3)
    lines = [
        (shape["x0"][11:], shape["line"].get("dash"))
        for shape in figure["layout"]["shapes"]
        if "wave" in shape["line"]["color"]
    ]
    predicted = {one["text"]: at(one["x"]) - ORIGIN for one in figure["layout"]["annotations"] if one["y"] == 0}
    assert predicted.keys() == {"Pg", "Sn", "Rg"}
    assert predicted["Rg"].total_seconds() == pytest.approx(284 / 3.0, abs=1.5)  # At its group velocity.
    assert lines == [("00:27:50.000", None), ("00:27:49.500", "dot"), ("00:28:29.000", None), ("00:28:28.500", "dot")]
    assert Figure(figure).data


@pytest.mark.django_db
def test_a_station_without_waveforms_is_named_and_stops_no_other(client):
    station = add_station()
    event = add_event(station, ORIGIN)
    add_arrival(event, add_station("SOUTH"), "Pn", 20, distance_km=120)
    assert beams_of(client, event) == {
        "figure": None,
        "notes": ["The archive has no waveforms of this event from SOUTH, NORTH."],
    }
    archive_pulse(station, ORIGIN + timedelta(seconds=42))
    found = beams_of(client, event)
    assert [trace["name"] for trace in found["figure"]["data"]] == ["NORTH P", "NORTH S"]
    assert found["notes"] == ["The archive has no waveforms of this event from SOUTH."]


@given(st.integers(0, 999), st.integers(20, 1200))
def test_thinning_keeps_a_spike_in_its_place_and_a_gap_open(spike, most_points):
    samples = np.zeros(1500)
    samples[spike], samples[1100:1450] = -7, np.nan
    points, step = thinned(samples, most_points)
    assert len(points) <= most_points
    assert np.nanmin(points) == -7
    assert abs(np.nanargmin(points) * step - spike) < 2 * step
    assert np.isnan(points[round(1275 / step)])
