from dataclasses import replace

import pytest
from django.core.management import call_command

from portal.detections.designing import station_equipment, update_design
from portal.reporting import Reporter
from portal.stations.beam_editing import Edit
from portal.stations.beam_import import import_beams
from portal.stations.beam_tables import current_beams, current_version
from portal.stations.importing import store_metadata
from portal.stations.models import Beam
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
        edit = Edit(station=station, equipment=station_equipment(station), author="kari")
        import_beams(tmp_path / "beams.csv", edit, reporter := Reporter())
        return reporter

    return load


def test_an_exported_table_comes_back_the_same(station, load, capsys):
    call_command("export", "beams", "--format", "csv", "--station", "NORES")
    designed, version = current_beams(station), current_version(station)
    assert set(PRESETS["NORES"][:2]) < set(designed)
    Beam.objects.all().delete()
    assert load(capsys.readouterr().out).warnings == []
    assert (current_beams(station), current_version(station).fingerprint) == (designed, version.fingerprint)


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
        ("A,vertical,2,4,8,0,4,ARA0,\n", "beams.csv, line 2: Beam A: NORES has no element ARA0. "),
        ("", "no beams|no rows"),
    ],
)
def test_a_bad_table_is_refused_whole(station, load, rows, message):
    load(HEADER + "old,vertical,2,4,,,4,,\n")
    with pytest.raises(ArraywatchError, match=message):
        load(HEADER + rows)
    assert [beam.name for beam in current_beams(station)] == ["old"]


def test_a_table_for_the_whole_array_is_taken_by_a_part_of_it_with_a_warning(station, load):
    (warning,) = load(HEADER + "A,vertical,2,4,8,0,4,NRA0 NRD9,\nB,vertical,2,4,8,90,4,NRA0 NRD9,\n").warnings
    assert "Beams A and B: NORES has no element NRD9" in warning
    assert (current_version(station).author, current_version(station).action) == ("kari", "Imported beams.csv")


def test_no_row_is_passed_over_silently_for_the_spelling_of_its_station(station, load):
    (warning,) = load("station,name,low_hz,high_hz\nNORES,A,2,4\nnores,B,2,4\nNORES.,C,2,4\n").warnings
    assert [beam.name for beam in current_beams(station)] == ["A", "B"]
    assert "1 of 3 rows were passed over: they are for NORES." in warning
