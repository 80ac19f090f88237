import pytest

from processing.association.associator import associate
from processing.association.screening import ScreeningRule, parse_required, parse_velocities
from processing.earth.regions import Box
from processing.errors import ParameterError
from tests.processing.association.planted import APA, ARCES, KIRUNA, NORTHERN, logs_of

LAPLAND = Box(south=66, north=69, west=18, east=23)


def verdict(picks, silent=(), *, box=LAPLAND, required="", velocities="", **more):
    rule = ScreeningRule(
        name="Lapland", box=box, required=parse_required(required), velocities=parse_velocities(velocities), **more
    )
    (event,) = associate(logs_of(picks, silent), rules=[rule])
    return event.grade, event.screened_by


@pytest.mark.parametrize("required", ["ARCES Pn, APA Sn", "arces p + apa s", "ARCES Rg\nAPA Lg", "\n"])
def test_any_one_line_of_required_phases_will_do(required):
    assert verdict(KIRUNA.picks(NORTHERN), required=required) == ("A", "")


def test_an_event_without_its_required_phases_is_kept_with_the_reason():
    found = verdict(KIRUNA.picks(NORTHERN), required="ARCES Pg, APA Pn\nFINES Rg")
    assert found == ("C", "Lapland: needs ARCES Pg and APA Pn, or FINES Rg")


def test_a_rule_holds_only_in_its_region():
    assert verdict(KIRUNA.picks(NORTHERN), required="ARCES Rg", box=Box(south=70)) == ("A", "")


def test_a_station_that_was_down_is_not_required():
    assert verdict(KIRUNA.picks([ARCES]), required="APA Pn") == ("B", "")
    assert verdict(KIRUNA.picks([ARCES]), [APA], required="APA Pn") == ("C", "Lapland: needs APA Pn")


@pytest.mark.parametrize(
    ("velocity_km_s", "reason"), [(8.0, ""), (7.6, "Lapland: ARCES Pn has 7.6 km/s, outside 8 to 12")]
)
def test_a_velocity_range_includes_its_ends(velocity_km_s, reason):
    picks = [KIRUNA.pick(ARCES, "Pn", slowness_s_per_km=1 / velocity_km_s), *KIRUNA.picks(NORTHERN)[1:]]
    assert verdict(picks, velocities="ARCES Pn 8-12")[1] == reason


@pytest.mark.parametrize(
    ("limit_deg", "reason"), [(15, ""), (10, "Lapland: P and S differ by 12 degrees, more than 10")]
)
def test_p_and_s_at_a_lone_array_must_point_the_same_way(limit_deg, reason):
    picks = [KIRUNA.pick(ARCES, "Pn", turn_deg=-6), *KIRUNA.picks([ARCES], ("Sn", "Lg"), turn_deg=6)]
    assert verdict(picks, max_azimuth_difference_deg=limit_deg)[1] == reason
    assert verdict(picks + KIRUNA.picks([APA]), max_azimuth_difference_deg=limit_deg) == ("A", "")


@pytest.mark.parametrize("text", ["ARCES Pn 8-12", " ARCES pn 8 to 12 km/s ", "ARCES Pn 8.0 12", "ARCES Pn 8\u201312"])
def test_a_range_may_be_typed_in_several_ways(text):
    (found,) = parse_velocities(text)
    assert (str(found.reading), found.low_km_s, found.high_km_s) == ("ARCES Pn", 8, 12)


@pytest.mark.parametrize(
    ("parse", "text"),
    [
        (parse_required, "ARCES Pn\nARCES"),
        (parse_required, "\nARCES PKP"),
        (parse_velocities, "\nARCES Pn 12-8"),
        (parse_velocities, "\nARCES 8-12"),
    ],
)
def test_a_faulty_line_is_named(parse, text):
    with pytest.raises(ParameterError, match="Line 2"):
        parse(text)
