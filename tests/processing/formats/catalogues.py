"""A made-up event with round numbers, for the tests of the writers."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

from processing.formats.catalogue import (
    CatalogueEvent,
    CatalogueMagnitude,
    CatalogueOrigin,
    CatalogueStation,
    Reading,
    StationValue,
)

NOON = datetime(2019, 1, 1, 12, 0, 1, 250000, tzinfo=UTC)
# Due north of the event, by 2.5 degrees.
NORTH = CatalogueStation(code="NORTH", short_code="NORTH", network="NO", latitude=70.0, longitude=20.0, is_array=True)
LONG = CatalogueStation(code="Røst array 2", short_code="ROA0", latitude=67.5, longitude=12.0, elevation_m=120.0)
REFERENCE = CatalogueOrigin(
    id=22, time=NOON - timedelta(seconds=1), latitude=67.6, longitude=20.2, depth_km=1.0, status="reference",
    method="imported", agency="HEL", event_type="mining explosion", ground_truth=True, region="Sweden",
)  # fmt: skip


def made_event(time=NOON, station=NORTH, *, reference=None, reading=None, origin=None, **fields):
    own = CatalogueOrigin(
        id=21, time=time, time_uncertainty_s=0.5, latitude=67.5, longitude=20.0, depth_km=10.0,
        depth_uncertainty_km=5.0, major_km=30.0, minor_km=12.0, major_azimuth_deg=140.0, azimuthal_gap_deg=210.0,
        rms_s=0.4, region="Sweden", earth_model="my model: 2", method="network", agency="NAO",
    )  # fmt: skip
    own = replace(own, **origin or {})
    path = {"station": station, "distance_km": 277.987, "azimuth_deg": 0.0}
    first = Reading(
        id=31, time=time + timedelta(seconds=42.5), time_uncertainty_s=0.05, phase="Pn", component="vertical",
        backazimuth_deg=183.0, backazimuth_uncertainty_deg=2.0, slowness_s_per_km=0.125,
        slowness_uncertainty_s_per_km=0.01, snr=12.5, amplitude_nm=7.5, period_s=0.25, defining=True,
        time_residual_s=-0.3, backazimuth_residual_deg=3.0, slowness_residual_s_per_km=-0.01, **path,
    )  # fmt: skip
    readings = (
        replace(first, **reading or {}),
        Reading(
            id=32,
            time=time + timedelta(seconds=80),
            phase="Lg",
            manual=True,
            defining=True,
            time_residual_s=1.2,
            **path,
        ),
        Reading(id=33, time=time + timedelta(seconds=90), phase="Sx", **path),
    )
    peak = StationValue(
        id=51, station=station, value=2.6, time=time + timedelta(seconds=82), amplitude_nm=100.0, period_s=0.5, snr=9.0,
        reading_id=31,
    )  # fmt: skip
    origins = (reference, own) if reference else (own,)
    magnitudes = [
        CatalogueMagnitude(
            id=41, origin_id=origins[0].id, type="ML", value=2.8, uncertainty=0.2, station_count=3, agency="NAO",
            own=True, scale="Norway (1991)", station_values=(peak,),
        )
    ]  # fmt: skip
    if reference:
        magnitudes.append(CatalogueMagnitude(id=42, origin_id=reference.id, type="mb", value=3.1, agency="HEL"))
    usual = {"id": 11, "origins": origins, "own_origin": own, "readings": readings, "magnitudes": tuple(magnitudes)}
    return CatalogueEvent(**usual | {"grade": "A"} | fields)


def bare_event():
    """All that may be unknown is."""
    origin = CatalogueOrigin(id=61, time=NOON + timedelta(hours=1), latitude=-5.0, longitude=-179.5)
    return CatalogueEvent(id=60, origins=(origin,), own_origin=origin)
