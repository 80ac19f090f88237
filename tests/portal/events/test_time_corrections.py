"""Time corrections: imported, learnt from known events, and used by the detector."""

from dataclasses import replace

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command

from portal.archive.intake import store_traces
from portal.detections.models import Detection
from portal.reporting import Reporter
from portal.stations.importing import store_metadata
from portal.stations.models import TimeCorrectionTable
from portal.stations.time_corrections import time_corrections
from processing.earth.geodesy import KM_PER_DEG
from processing.errors import FormatError
from processing.simulation.phases import true_phases
from processing.simulation.recording import record
from processing.simulation.scenario import Scenario, Source, SourceKind
from processing.simulation.stations import large_array
from processing.times import to_datetime
from tests.planted import T0
from tests.portal.planted_events import import_rows, run_process

pytestmark = pytest.mark.django_db

ARRAY = large_array("XSTOR", 61.0, 11.2, sites_per_subarray=2, sampling_rate_hz=10, delay_scatter_s=0.15)
QUAKE = Source(
    name="q", kind=SourceKind.TELESEISM, time_s=T0, latitude=61.3, longitude=-150, depth_km=33, magnitude=5.4
)
QUAKES = tuple(replace(QUAKE, time_s=T0 - 480 + 110 * number) for number in range(4))
SCENARIO = Scenario(
    stations=(ARRAY,), sources=QUAKES, start_s=T0, end_s=T0 + 520, backazimuth_scatter_deg=0, slowness_scatter=0
)
(P,) = true_phases(SCENARIO, QUAKE, ARRAY)
PLANTED_S = {site.code: delay_s for site, delay_s in zip(ARRAY.sites, ARRAY.delays_s, strict=True)}


@pytest.fixture
def station():
    return store_metadata(SCENARIO.metadata(), Reporter())[0]


def table(slowness="slowness_s_per_km", scale=1.0):
    direction = f"{scale * P.slowness_s_per_km},{P.backazimuth_deg}"
    return "\n".join(
        [
            f"element,{slowness},backazimuth_deg,delay_s",
            *(f"{code},{direction},{delay_s}" for code, delay_s in PLANTED_S.items()),
        ]
    )


def mean_power():
    return np.mean([one.relative_power for one in Detection.objects.order_by("-snr")[: len(QUAKES)]])


@pytest.mark.parametrize(
    ("column", "scale"), [("slowness_s_per_km", 1), ("slowness_s_per_deg", KM_PER_DEG), ("slowness", KM_PER_DEG)]
)
def test_a_table_is_read_in_either_unit(station, tmp_path, column, scale):
    (path := tmp_path / "delays.csv").write_text(table(column, scale))
    call_command("import_corrections", path, array="XSTOR")
    (node,) = time_corrections(station)
    assert (dict(node.delays_s), node.slowness_s_per_km) == (PLANTED_S, pytest.approx(P.slowness_s_per_km, abs=1e-5))


def test_a_faulty_table_names_its_line_and_changes_nothing(station, tmp_path, admin_client):
    upload = {"array": station.pk, "file": SimpleUploadedFile("delays.csv", table().encode())}
    assert admin_client.post("/admin/stations/timecorrectiontable/add/", upload).status_code == 302
    (path := tmp_path / "delays.csv").write_text(table() + "\nXST00,0.05,10,250")
    with pytest.raises(FormatError, match="line 16"):
        call_command("import_corrections", path, array="XSTOR")
    page = admin_client.get(f"/admin/stations/timecorrectiontable/{TimeCorrectionTable.objects.get().pk}/change/")
    assert f"{P.backazimuth_deg:.1f}" in page.text
    assert dict(time_corrections(station)[0].delays_s) == PLANTED_S


def test_reference_events_teach_the_planted_delays_and_the_beams_gain_by_them(station, tmp_path):
    store_traces(record(SCENARIO, ARRAY), Reporter())
    run_process()
    before = mean_power()
    place = {"latitude": QUAKE.latitude, "longitude": QUAKE.longitude, "depth_km": 33}
    import_rows(tmp_path / "events.csv", *(place | {"time": to_datetime(one.time_s)} for one in QUAKES))
    run_process()
    (node,) = time_corrections(station)
    assert np.std([delay_s - PLANTED_S[code] for code, delay_s in node.delays_s]) < np.std(ARRAY.delays_s) / 4
    assert mean_power() > before + 0.1
    assert "Nothing is due" in run_process().notes[-1]
