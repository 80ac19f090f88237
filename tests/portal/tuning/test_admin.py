"""The beam pages of the admin, filled in as a browser would."""

import csv
import io
from dataclasses import replace

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.test import Client
from lxml import html

from portal.jobs.models import Change, Job
from portal.stations.beam_contents import content_of
from portal.stations.beam_drafts import create_draft
from portal.stations.beam_tables import current_beams, current_version
from portal.stations.models import Beam as BeamRow
from portal.stations.models import BeamDraft, BeamTable, Station
from processing.detection.beams import Beam
from processing.times import to_datetime
from tests.planted import T0, Scene
from tests.portal.people import add_user
from tests.portal.tuning.tuned import add_array, ring

HEADER = "name,kind,low_hz,high_hz,velocity_km_s,backazimuth_deg,elements\n"


class Page:
    """The last page that an operator has opened."""

    def __init__(self, name):
        self.client = Client()
        self.client.force_login(add_user(name, "operator"))

    def open(self, address):
        return self._show(self.client.get(address, follow=True), address)

    def send(self, step="save", action=None, **values):
        (form,) = (one for one in self.tree.forms if one.method == "POST" and one.xpath("ancestor::main"))
        address = action or form.action or self.address
        sent = dict(form.form_values()) | ({"step": step} if step else {}) | values
        assert [name for name in form.xpath(".//*[@required]/@name") if sent.get(name) in (None, "")] == []
        return self._show(self.client.post(address, sent, follow=True), address)

    def _show(self, response, address):
        assert response.status_code == 200
        self.address = response.redirect_chain[-1][0] if response.redirect_chain else address
        self.tree = html.fromstring(response.text)
        return " ".join(self.tree.find(".//main").text_content().split())


@pytest.fixture
def station(db):
    return add_array("TEST", Scene(length_s=5, horizontals=[0, 4]), ring("P", 8, 90))


@pytest.fixture
def table(station):
    return f"/admin/stations/beamtable/{station.beam_table.pk}/"


@pytest.fixture
def kari(db):
    return Page("kari")


def thresholds(station):
    return [beam.threshold for beam in current_beams(station)]


def upload(text):
    return SimpleUploadedFile("new.csv", text.encode())


def test_only_operators_reach_the_pages(station, table, client):
    draft = f"/admin/stations/beamdraft/{create_draft(station, 'low', 'kari').pk}/"
    analyst = add_user("anne", "analyst")
    analyst.is_staff = True
    analyst.save()
    addresses = [table + "change/", table + "export/", table + "bulk/", draft + "trials/", draft + "delete/"]
    assert {client.post(address).status_code for address in addresses} == {302}
    client.force_login(analyst)
    assert {client.post(address).status_code for address in (*addresses, "/admin/stations/beamtable/")} == {403}


@pytest.mark.slow
def test_the_lists_lead_to_the_pages_of_a_table(station, kari):
    version, draft = current_version(station), create_draft(station, "<b>low", "kari")
    for model in "beamtable", "beam", "beamtableversion", "beamdraft":
        assert "TEST" in kari.open(f"/admin/stations/{model}/")
    assert "Beam P_000" in kari.open(f"/admin/stations/beam/{BeamRow.objects.first().pk}/change/")
    assert "4 beams added" in kari.open(f"/admin/stations/beamtableversion/{version.pk}/change/")
    assert "TEST: <b>low" in kari.open(f"/admin/stations/beamdraft/{draft.pk}/change/")
    kari.open(f"/admin/stations/station/{station.pk}/delete/")
    kari.send()
    assert not Station.objects.exists()


@pytest.mark.slow
def test_a_refused_beam_says_why_and_keeps_what_was_typed(station, table, kari):
    kari.open(table + "beam/?name=P_090")
    assert "noise alone would pass" in kari.send(threshold=0.5)
    text = kari.send(threshold=6.5, high_hz=25, elements="S01, S9", kind="radial")
    for reason in "above the Nyquist frequency of 20 Hz", "has no element S9", "none of its elements has any":
        assert reason in text
    assert "Not saved yet: 1 beam changed" in kari.send("preview", high_hz=6, elements="")
    assert thresholds(station) == [4] * 4
    assert "TEST is at version 2: 1 beam changed" in kari.send(comment="Road")
    assert current_beams(station)[1] == replace(ring("P", 8, 90)[1], threshold=6.5, kind="radial")
    assert "kari Edited P_0901 beam changed Road" in kari.open(table + "history/")


@pytest.mark.slow
@pytest.mark.parametrize("in_draft", [False, True])
def test_the_second_of_two_operators_is_told_and_neither_edit_is_lost(station, table, kari, in_draft):
    address = f"/admin/stations/beamdraft/{create_draft(station, 'low', 'kari').pk}/" if in_draft else table
    ola = Page("ola")
    for page in kari, ola:
        page.open(address + "beam/?name=P_000")
    ola.send(threshold=5)
    text = kari.send(order=2)
    assert "Someone changed P_000 while you were editing" in text
    assert "by ola" in text
    kari.send()
    beam = content_of(BeamDraft.objects.get() if in_draft else current_version(station)).beams["P_000"]
    assert (beam.threshold, beam.order) == (5, 2)


@pytest.mark.slow
def test_many_beams_are_edited_at_once_and_rolled_back(station, table, kari):
    kari.open(table + "change/?q=p_*0&band=2-6")
    assert "Edit 4 beams" in kari.send(None, all="on")
    kari.send(threshold_by="scale", threshold=1.1, turn_deg=-10, without="S03")
    assert [(one.threshold, one.backazimuth_deg) for one in current_beams(station)][:2] == [(4.4, 350), (4.4, 80)]
    assert current_beams(station)[0].elements == tuple(f"S0{number}" for number in (0, 1, 2, 4, 5, 6, 7, 8))
    assert "Threshold44.4" in kari.open(table + "history/2/")
    kari.open(table + "change/")
    assert "2 beams removed" in kari.send(None, action=table + "remove/", ticked=["P_000", "P_180"])
    kari.send()
    assert "2 beams added, 2 beams changed" in kari.open(table + "history/1/restore/")
    kari.send()
    assert current_beams(station) == ring("P", 8, 90)


@pytest.mark.slow
def test_no_selection_never_means_all_beams(station, table, kari):
    for action in "bulk/", "remove/", "copy/", "export/":
        kari.open(table + "change/")
        assert "Tick some beams first" in kari.send(None, action=table + action)


@pytest.mark.slow
def test_a_fan_is_made_from_a_beam(station, table, kari):
    kari.open(table + "fan/?like=P_000")
    assert "already has a beam of that name" in kari.send(name="P")
    kari.send(name="T", kind="transverse", velocity_km_s=4, first_deg=340, last_deg=20, step_deg=20)
    assert [(one.name, one.backazimuth_deg, one.low_hz) for one in current_beams(station)[4:]] == [
        ("T_000", 0, 2), ("T_020", 20, 2), ("T_340", 340, 2),
    ]  # fmt: skip


def test_parameters_are_checked_and_can_go_back_to_their_defaults(station, table, kari):
    kari.open(table + "parameters/")
    assert "sta_lta.lta_s is -5" in kari.send(**{"sta_lta.lta_s": -5})
    kari.send(**{"sta_lta.lta_s": 60, "fk.lead_s": 0})
    assert BeamTable.objects.get().parameters == {"sta_lta": {"lta_s": 60}, "fk": {"lead_s": 0}}
    kari.open(table + "parameters/")
    kari.send(**{"sta_lta.lta_s": ""})
    assert BeamTable.objects.get().parameters == {"fk": {"lead_s": 0}}


@pytest.mark.slow
def test_the_download_is_what_export_prints_and_an_upload_is_previewed(station, table, kari, capsys):
    call_command("export", "beams", "--format", "csv", "--station", "TEST")
    exported = kari.client.get(table + "export/").text
    assert exported == capsys.readouterr().out
    kari.open(table + "import/")
    assert "Choose a file" in kari.send()
    assert "new.csv, line 3: " in kari.send(file=upload(HEADER + "A,vertical,2,4,,,\nB,vertical,4,2,,,\n"))
    assert "above the Nyquist frequency" in kari.send(file=upload(HEADER + "A,vertical,22,44,,,\n"))
    assert "1 beam added, 4 beams removed" in kari.send("preview", file=upload(HEADER + "Å,vertical,2,4,,,\n"))
    assert len(current_beams(station)) == 4
    kari.send()
    assert current_beams(station) == [Beam(name="Å", low_hz=2, high_hz=4)]
    kari.open(table + "import/")
    kari.send(file=upload(exported), mode="merge")
    names = [row["name"] for row in csv.DictReader(io.StringIO(kari.client.get(table + "history/3/?csv").text))]
    assert names == ["P_000", "P_090", "P_180", "P_270", "Å"]


@pytest.mark.slow
def test_beams_are_copied_within_a_table_and_a_table_to_another_station(station, table, kari):
    slow = add_array("SLOW", Scene(rate_hz=10, length_s=5, codes=list("ABCDEFGHI")), ring("OLD", 8, 180))
    BeamRow.objects.filter(name="P_090").update(kind="radial")
    BeamRow.objects.filter(name="P_180").update(elements="S00 S01")
    kari.open(table + "change/")
    kari.send(None, action=table + "copy/", ticked="P_000")
    kari.send("preview")
    kari.send()
    assert current_beams(station)[1] == replace(current_beams(station)[0], name="P_000b")
    kari.open(table + "copy/")
    text = kari.send(to=f"beamtable-{slow.beam_table.pk}")
    assert "P_090: left out, because a radial beam needs horizontals, and SLOW records none." in text
    assert "narrowed to end at 4.5 Hz" in text
    assert len(current_beams(slow)) == 2
    BeamRow.objects.filter(name="OLD_000").update(threshold=9)
    assert "Someone changed OLD_000" in kari.send()
    kari.send("preview")
    kari.send()
    assert {(one.name, one.high_hz, one.elements) for one in current_beams(slow)} == {
        (name, 4.5, ()) for name in ("P_000", "P_000b", "P_180", "P_270")
    }


@pytest.mark.slow
def test_a_table_goes_back_to_its_design_and_can_be_frozen(db, kari):
    single = add_array("ONE", Scene([[0, 0]], length_s=5), ring("P", 8, 180))
    for page, designed in ("design/", True), ("design/?freeze=1", False):
        kari.open(f"/admin/stations/beamtable/{single.beam_table.pk}/{page}")
        kari.send()
        assert (BeamTable.objects.get().designed, current_beams(single)[0].name[0]) == (designed, "Z")


@pytest.mark.slow
def test_a_draft_changes_nothing_until_activated_and_undoes_no_newer_edit_unasked(station, table, kari):
    Job.objects.create(kind="detect", subject="TEST", start=to_datetime(T0 - 1800), end=to_datetime(T0 + 1800))
    Change.objects.all().delete()
    kari.open(table + "draft/")
    kari.send(name="low")
    draft = kari.address.removesuffix("change/")
    for address, name, threshold in (draft, "P_000", 3), (table, "P_000", 6), (table, "P_090", 5):
        kari.open(f"{address}beam/?name={name}")
        kari.send(threshold=threshold)
    assert "1 window of TEST, from 2020-09-13 12:00:00 to 2020-09-13 13:00:00" in kari.open(draft + "activate/")
    assert "The table has changed since version 1" in kari.send()
    assert thresholds(station) == [6, 5, 4, 4]
    assert "Both had changed P_000" in kari.open(draft + "catch-up/")
    kari.send()
    kari.open(draft + "activate/")
    ola = Page("ola")
    ola.open(draft + "beam/?name=P_270")
    ola.send(threshold=7)
    assert "ola has changed the draft meanwhile" in kari.send()
    assert "Queued to run again: 1 window" in kari.send(rerun_from="2020-01-01")
    assert (thresholds(station), current_version(station).action) == ([3, 5, 4, 7], "Activated the draft low")
    assert Change.objects.get().start == to_datetime(T0 - 1800)
