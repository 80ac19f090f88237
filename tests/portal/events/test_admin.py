from dataclasses import replace

import pytest

from portal.events.models import CustomEarthModel, Event, ModelRegion, ScreeningRule, Site
from processing.earth.models import custom_model
from tests.portal.events.readings import add_logs, processed
from tests.processing.association.planted import APA, ARCES, FINES, KIRUNA, NORTHERN, SPITS, Source, logs_of

pytestmark = pytest.mark.django_db
LAPLAND = {"name": "Lapland", "active": "on", "south": 66, "north": 69, "west": 18, "east": 23}
NOVAYA_ZEMLYA = Source(73.4, 54.9)
BASIN = {"name": "basin", "levels": "0 5.6 3.1\n30 6.0 3.4\n30 7.8 4.3\n100 7.9 4.4", "lg_km_s": 3.2, "rg_km_s": 2.8}


@pytest.fixture
def add(admin_client):
    """Fill in an admin form, and return its errors."""

    def post(model, **fields):
        response = admin_client.post(f"/admin/events/{model._meta.model_name}/add/", fields)
        return response.context["adminform"].form.errors if response.status_code == 200 else {}

    return post


def test_the_novaya_zemlya_rules_are_there_from_the_start(admin_client):
    rule = ScreeningRule.objects.get()
    page = admin_client.get(f"/admin/events/screeningrule/{rule.pk}/change/").content.decode()
    assert all(text in page for text in ("Novaya Zemlya", "SPITS Pn, ARCES Pn", "ARCES Pn 8-12", "SPITS Pn 7-10"))
    assert (rule.south, rule.north, rule.west, rule.east, rule.max_azimuth_difference_deg) == (70, 78, 50, 70, 15)


@pytest.mark.parametrize(
    ("picks", "reason"),
    [
        (NOVAYA_ZEMLYA.picks([SPITS], ("Pn", "Sn")), ""),
        (NOVAYA_ZEMLYA.picks([ARCES], ("Pn", "Sn")), ""),
        (NOVAYA_ZEMLYA.picks([SPITS, ARCES, APA], ["Pn"]), ""),
        (NOVAYA_ZEMLYA.picks([APA, FINES], ("Pn", "Sn")) + NOVAYA_ZEMLYA.picks([ARCES], ["Pn"]), "needs SPITS Pn and"),
        (
            [NOVAYA_ZEMLYA.pick(SPITS, "Pn", slowness_s_per_km=1 / 10.5), *NOVAYA_ZEMLYA.picks([SPITS, ARCES], ["Sn"])],
            "SPITS Pn has 10.5 km/s, outside 7 to 10",
        ),
        (
            [NOVAYA_ZEMLYA.pick(SPITS, "Pn", turn_deg=-8), NOVAYA_ZEMLYA.pick(SPITS, "Sn", turn_deg=8)],
            "P and S differ by 16 degrees",
        ),
    ],
    ids=["SPITS alone", "ARCES alone", "both Pn", "neither", "too fast", "two directions"],
)
def test_the_preset_screens_as_the_report_does(picks, reason):
    add_logs(logs_of(picks))
    (event,) = processed()
    assert (event.grade == "C") == bool(reason)
    assert event.screened_by.startswith(f"Novaya Zemlya: {reason}" if reason else "")


def test_a_new_rule_screens_a_stored_event_until_it_is_switched_off(add):
    add_logs(logs_of(KIRUNA.picks(NORTHERN)))
    (event,) = processed()
    assert add(ScreeningRule, **LAPLAND, required="ARCES Rg") == {}
    assert [(one.pk, one.grade, one.screened_by) for one in processed()] == [(event.pk, "C", "Lapland: needs ARCES Rg")]
    ScreeningRule.objects.update(active=False)
    assert [(one.pk, one.grade, one.screened_by) for one in processed()] == [(event.pk, "A", "")]


def test_the_users_own_model_relocates_the_events_of_its_region(add):
    levels = [(0, 5.6, 3.1), (30, 6.0, 3.4), (30, 7.8, 4.3), (100, 7.9, 4.4)]
    source = replace(KIRUNA, model=custom_model("basin", levels, lg_km_s=3.2), depth_km=2)
    add_logs(logs_of(source.picks([ARCES])))
    (before,) = processed()
    assert source.km_from(before.preferred_origin) > 20
    assert add(CustomEarthModel, **BASIN) == {}
    assert add(ModelRegion, **LAPLAND, custom_model=CustomEarthModel.objects.get().pk, depth_km=2) == {}
    (after,) = processed()
    assert (after.pk, after.preferred_origin.earth_model, after.preferred_origin.depth_km) == (before.pk, "basin", 2)
    assert source.km_from(after.preferred_origin) < 3


@pytest.mark.parametrize("name", ["BAREY", "BAREZ", "ak135"])
def test_a_region_may_take_a_built_in_model(add, name):
    add_logs(logs_of(KIRUNA.picks(NORTHERN)))
    assert add(ModelRegion, **LAPLAND, built_in_model=name, depth_km=0) == {}
    assert [event.preferred_origin.earth_model for event in processed() if event.grade == "A"] == [name]


@pytest.mark.parametrize(
    ("model", "fields", "complaint"),
    [
        (ScreeningRule, LAPLAND | {"required": "ARCES"}, "Line 1"),
        (ScreeningRule, LAPLAND | {"velocities": "ARCES Pn fast"}, "from low to high"),
        (ScreeningRule, LAPLAND | {"north": 60}, "north of the southern edge"),
        (ModelRegion, LAPLAND | {"depth_km": 0}, "either a built-in model or a custom one"),
        (CustomEarthModel, BASIN | {"levels": "0 6200 3580\n16 6200 3580"}, "0.1 to 14 km/s"),
        (CustomEarthModel, BASIN | {"name": "fescan"}, "built-in model has this name"),
        (Site, {"name": "Pit", "kind": "mine", "latitude": 120, "longitude": 20, "radius_km": 5}, "90"),
    ],
)
def test_a_faulty_row_is_refused_with_the_cause(add, model, fields, complaint):
    assert complaint in str(add(model, **fields))
    assert not model.objects.filter(name=fields["name"]).exists()


def test_an_event_names_the_nearest_site_whether_that_was_added_before_or_after_it(add, admin_client):
    def add_site(name, north_deg):
        assert add(Site, name=name, kind="mine", latitude=67.84 + north_deg, longitude=20.19, radius_km=10) == {}

    add_site("Far pit", 1.0)
    add_site("Old pit", 0.1)
    add_logs(logs_of(KIRUNA.picks(NORTHERN)))
    (event,) = processed()
    assert (event.site.name, event.site_distance_km) == ("Old pit", pytest.approx(11.1, abs=1.5))
    add_site("New pit", 0.0)
    assert Event.objects.get().site.name == "New pit"
    assert "New pit" in admin_client.get(f"/events/{event.pk}/").content.decode()
    Site.objects.get(name="New pit").delete()
    assert Event.objects.get().site.name == "Old pit"
    Site.objects.get(name="Old pit").delete()
    assert Event.objects.values_list("site", "site_distance_km").get() == (None, None)
