import pytest

from processing.earth.models import earth_model
from processing.earth.regions import Box, ModelRegion, model_regions, region_index, region_name


@pytest.mark.parametrize(
    ("latitude", "longitude", "name"),
    [
        (67.84, 20.19, "Sweden"),
        (73.4, 54.9, "Novaya Zemlya, Russia"),
        (53, 150, "Sea of Okhotsk"),
        (67.7, 33.7, "Baltics-Belarus-NW Russia Reg."),
        (48, 372, "Germany"),
    ],
)
def test_regions_have_their_flinn_engdahl_names(latitude, longitude, name):
    assert region_name(latitude, longitude) == name


def test_a_box_may_cross_the_antimeridian():
    box = Box(south=-20, north=-10, west=175, east=-175)
    assert box.contains([-15, -15, -15, -15, 0], [179, -179, 0, 174, 179]).tolist() == [True, True, False, False, False]


def test_the_smallest_own_region_wins_and_the_defaults_cover_the_rest():
    barents = ModelRegion(box=Box(south=70, north=80, west=20, east=70), model=earth_model("BAREY"), depth_km=0)
    kara = ModelRegion(box=Box(south=70, north=76, west=55, east=70), model=earth_model("BAREZ"), depth_km=0)
    regions = model_regions([barents, kara])
    found = region_index(regions, [73, 73, 67.8, 48, -90], [60, 30, 20.2, 8, 180])
    assert [regions[index].model.name for index in found] == ["BAREZ", "BAREY", "FESCAN", "ak135", "ak135"]
