import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from django.db import connection

from portal.archive.intake import store_traces
from portal.detections.designing import begin_edit, return_to_design, station_equipment, update_design
from portal.reporting import Reporter
from portal.stations import beam_editing as editing
from portal.stations import models
from portal.stations.beam_contents import content_of
from portal.stations.beam_tables import current_beams, current_version
from portal.stations.importing import store_metadata
from processing.detection.beams import Beam
from processing.errors import ParameterError
from tests.planted import Scene

A, B = Beam(name="A", low_hz=2, high_hz=4), Beam(name="B", low_hz=3, high_hz=6, velocity_km_s=8, backazimuth_deg=90)


@pytest.fixture
def scene():
    return Scene([[0, 0], [0.2, 0], [0, 0.2]], rate_hz=20, length_s=5)


@pytest.fixture
def bare(db, scene):
    sites = tuple(replace(site, array="TEST") for site in scene.metadata.sites)
    (station,) = store_metadata(replace(scene.metadata, sites=sites), Reporter())
    models.BeamTable.objects.create(station=station, designed=False)  # Designing is what takes time.
    return station


@pytest.fixture
def edit(bare, scene):
    store_traces(scene.traces(), Reporter())
    editing.replace_table(edit := begin_edit(bare, "kari"), [A, B])
    return edit


def test_each_change_is_one_version_that_says_who_did_what(edit):
    editing.change_beams(replace(edit, author="ola", comment="Too\0many"), ["A", "B"], {"threshold": 5})
    editing.change_beams(edit, ["A"], {"threshold": 5})
    editing.set_parameters(edit, {"sta_lta": {"lta_s": 60, "sta_s": 1}})
    versions = edit.station.beam_table_versions.order_by("number")
    assert list(versions.values_list("author", "action", "summary", "comment"))[2:] == [
        ("ola", "Edited A and B", "2 beams changed", "Too many"),
        ("kari", "Set the parameters", "1 parameter changed", ""),
    ]


def test_a_renamed_beam_keeps_its_id(edit):
    key = models.Beam.objects.get(name="A").pk
    editing.change_beams(edit, ["A"], {"name": "C"})
    assert models.Beam.objects.get(pk=key).name == "C"


@pytest.mark.parametrize(
    ("changes", "field", "message"),
    [
        ({"high_hz": 12}, "high_hz", r"above the Nyquist frequency of 10 Hz \(TEST is sampled at 20 Hz\).*9 Hz"),
        ({"elements": ("S01", "s02")}, "elements", "no element s02. Did you mean S02"),
        ({"kind": "radial"}, "kind", "a radial beam needs horizontals, and TEST records none"),
        ({"name": "B"}, "name", "already has a beam of that name"),
    ],
)
def test_a_beam_that_the_station_cannot_form_is_refused_with_the_reason(edit, changes, field, message):
    with pytest.raises(editing.InvalidBeamsError, match=message) as caught:
        editing.change_beams(edit, ["A"], changes)
    assert [finding.field for finding in caught.value.findings] == [field]
    assert current_beams(edit.station) == [A, B]


def test_before_any_data_no_guess_refuses_a_beam(bare):
    assert station_equipment(bare).sampling_rate_hz is None
    assert editing.add_beams(begin_edit(bare, "kari"), [replace(B, kind="radial", high_hz=60)]).warnings == []


def test_a_beam_that_has_lost_its_sensors_can_still_be_edited(edit):
    models.Beam.objects.filter(name="A").update(kind="radial")
    assert "needs horizontals" in editing.change_beams(edit, ["A", "B"], {"threshold": 5}).warnings[0]


def test_bad_parameters_and_an_empty_table_are_refused(edit):
    with pytest.raises(ParameterError, match="lta_s is -5"):
        editing.set_parameters(edit, {"sta_lta": {"lta_s": -5}})
    with pytest.raises(editing.InvalidBeamsError, match="would detect nothing"):
        editing.remove_beams(edit, ["A", "B"])


@pytest.mark.parametrize(
    "late",
    [
        lambda edit: editing.change_beams(edit, ["A"], {"order": 2}),
        lambda edit: editing.remove_beams(edit, ["A"]),
        lambda edit: editing.replace_table(edit, [A, B]),
    ],
)
def test_of_two_edits_of_one_beam_the_second_is_refused_but_other_beams_are_free(edit, late):
    seen = replace(edit, base=current_version(edit.station).number)
    editing.change_beams(replace(seen, author="ola"), ["A"], {"threshold": 5})
    with pytest.raises(editing.EditConflictError, match=r"changed A while.*version 3, by ola"):
        late(seen)
    editing.change_beams(seen, ["B"], {"threshold": 6})
    assert current_beams(edit.station) == [replace(A, threshold=5), replace(B, threshold=6)]


def test_any_version_can_be_gone_back_to(edit):
    rng, states = np.random.default_rng(0), {}
    for step in range(8):
        names = [beam.name for beam in current_beams(edit.station)]
        saved = [
            lambda step, names: editing.add_beams(edit, [replace(A, name=f"N{step}")]),
            lambda step, names: editing.change_beams(edit, names[:2], {"threshold": rng.uniform(2, 9)}),
            lambda step, names: editing.set_parameters(edit, {"fk": {"weak_power": rng.uniform()}}),
            lambda step, names: editing.remove_beams(edit, names[2:3] or names[:0]),
        ][rng.integers(4)](step, names)
        states[saved.number] = current_beams(edit.station), models.BeamTable.objects.get().parameters
    for number in rng.permutation(list(states)):
        editing.roll_back(edit, version := edit.station.beam_table_versions.get(number=number))
        assert (current_beams(edit.station), models.BeamTable.objects.get().parameters) == states[number]
        assert current_version(edit.station).fingerprint == version.fingerprint


def test_a_table_follows_its_station_again_after_going_back_to_the_design(edit):
    first = edit.station.beam_table_versions.get(number=return_to_design(edit).number)
    for go_back in return_to_design, lambda edit: editing.roll_back(edit, first):
        editing.replace_table(edit, [A])
        update_design(edit.station)
        assert current_beams(edit.station) == [A]
        go_back(edit)
        editing.set_parameters(edit, {"sta_lta": {"lta_s": 60}})
        assert models.BeamTable.objects.get().designed
        assert current_beams(edit.station) == content_of(first).in_order()


@pytest.mark.postgresql
@pytest.mark.django_db(transaction=True)
def test_of_edits_at_the_same_instant_one_wins_and_the_others_are_told(edit):
    seen, together = replace(edit, base=current_version(edit.station).number), threading.Barrier(4)

    def save(threshold):
        together.wait()
        try:
            return editing.change_beams(seen, ["A"], {"threshold": threshold}) and threshold
        except editing.EditConflictError:
            return None
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        assert list(filter(None, pool.map(save, range(5, 9)))) == [current_beams(edit.station)[0].threshold]
