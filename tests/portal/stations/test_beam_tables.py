from dataclasses import replace

import pytest
from django.core.management import call_command

from portal.detections.designing import update_design
from portal.reporting import Reporter
from portal.stations.beam_tables import current_beams, current_version, import_beams
from portal.stations.importing import store_metadata
from portal.stations.models import Beam, BeamTable
from processing.detection.presets import PRESETS
from processing.errors import ArraywatchError
from processing.waveforms.metadata import StationMetadata
from tests.planted import SMALL, sites_at

HEADER = "name,kind,low_hz,high_hz,velocity_km_s,backazimuth_deg,threshold,elements,noise\n"


@pytest.fixture
def station(db):
    codes = ["NRA0", "NRA1", "NRA2", "NRA3", "NRC1", "NRC2", "NRC4", "NRC5", "NRC7"]
    sites = tuple(replace(site, array="NORES") for site in sites_at(SMALL, codes=codes))
    return store_metadata(StationMetadata(sites=sites), Reporter())[0]


@pytest.fixture
def load(station, tmp_path):
    def load(text):
        (tmp_path / "beams.csv").write_text(text)
        import_beams(tmp_path / "beams.csv", station, reporter := Reporter())
        return reporter

    return load


def test_an_exported_table_comes_back_the_same(station, load, capsys):
    call_command("export", "beams", "--format", "csv", "--station", "NORES")
    designed, version = current_beams(station), current_version(station)
    assert set(PRESETS["NORES"][:2]) < set(designed)
    Beam.objects.all().delete()
    assert load(capsys.readouterr().out).warnings == []
    assert (current_beams(station), current_version(station)) == (designed, version)


def test_an_imported_table_is_not_redesigned(station, load):
    load(HEADER + "river,vertical,2,3,2.8,100,3.5,,yes\nT1,Transverse,2,4,4,-30,3.5,NRA0 NRC2,\n")
    update_design(station)
    transverse, river = current_beams(station)
    assert (river.noise, river.velocity_km_s, river.elements) == (True, 2.8, ())
    assert (transverse.kind, transverse.backazimuth_deg, transverse.elements) == ("transverse", 330, ("NRA0", "NRC2"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,vertical,2,4,8,0,4,,\nB,vertical,4,2,8,0,4,,\n", "line 3.*no band"),
        ("A,vertical,2,4,8,0,4,,\nA,vertical,2,4,8,90,4,,\n", "line 3: line 2 is also named A"),
        ("A,radial,2,4,4,,4,,\n", "line 2.*needs a backazimuth_deg"),
        ("A,vertical,2,4,8,0,4,ARA0,\n", "NORES has none of these"),
        ("", "no beams|no rows"),
    ],
)
def test_a_bad_table_is_refused_whole(station, load, rows, message):
    load(HEADER + "old,vertical,2,4,,,4,,\n")
    with pytest.raises(ArraywatchError, match=message):
        load(HEADER + rows)
    assert [beam.name for beam in current_beams(station)] == ["old"]


def test_a_beam_edited_in_the_admin_is_checked_and_then_kept(station, admin_client):
    update_design(station)
    beam = Beam.objects.first()
    address = f"/admin/stations/beam/{beam.pk}/change/"
    form = {name: value for name, value in admin_client.get(address).context["adminform"].form.initial.items() if value}
    form["backazimuth_deg"] = beam.backazimuth_deg
    assert "noise alone would pass" in admin_client.post(address, form | {"threshold": 0.5}).text
    assert "has no element ARA0" in admin_client.post(address, form | {"elements": "ARA0"}).text
    assert admin_client.post(address, form | {"threshold": 6.5}).status_code == 302
    update_design(station)
    assert (Beam.objects.get(pk=beam.pk).threshold, BeamTable.objects.get().designed) == (6.5, False)


def test_parameters_are_checked_in_the_admin(station, admin_client):
    update_design(station)
    address = f"/admin/stations/beamtable/{BeamTable.objects.get().pk}/change/"
    assert "sta_lta.lta_s is -5" in admin_client.post(address, {"parameters": '{"sta_lta": {"lta_s": -5}}'}).text


@pytest.mark.parametrize("model", ["station", "channel", "beamtable", "beam", "beamtableversion"])
def test_the_admin_lists_open(station, admin_client, model):
    update_design(station)
    current_version(station)
    assert admin_client.get(f"/admin/stations/{model}/").status_code == 200
