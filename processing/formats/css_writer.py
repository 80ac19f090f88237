"""Events and detections as rows of CSS 3.0 tables. Each row comes with the name of its table."""

import math
import textwrap
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from functools import partial
from itertools import count
from typing import Any

from processing.earth.geodesy import distance_and_azimuth
from processing.formats.catalogue import (
    SIMULATED_NOTE,
    CatalogueEvent,
    CatalogueMagnitude,
    CatalogueOrigin,
    CatalogueStation,
    Reading,
    at_90,
    degrees,
    s_per_deg,
)
from processing.formats.columns import ascii_text, rounded, turned
from processing.formats.css_tables import css_row
from processing.formats.event_types import css_type

Row = tuple[str, str]

EVENT_TABLES = ("event", "origin", "origerr", "arrival", "assoc", "netmag", "stamag", "amplitude", "site", "remark")
DETECTION_TABLES = ("arrival", "site", "remark")

_SIMULATED_COMMENT = 1
_ELLIPSE_VARIANCES = -2 * math.log(0.1)  # The square of a 90% ellipse's semi-axis, in variances.


class CssWriter:
    """Remembers the stations and comments that it has written, so use one for each database."""

    def __init__(self, agency: str, written: datetime) -> None:
        self._agency = agency
        self._row: Callable[..., Row] = partial(css_row, lddate=f"{written.astimezone(UTC):%y-%m-%d %H:%M:%S}")
        self._comment_ids = count(_SIMULATED_COMMENT + 1)
        self._stations: dict[str, CatalogueStation] = {}

    def detections(self, readings: Iterable[Reading]) -> Iterator[Row]:
        yield from map(self._arrival, readings)
        yield from self._sites()

    def events(self, events: Iterable[CatalogueEvent]) -> Iterator[Row]:
        for event in events:
            yield from self._event(event)
        yield from self._sites()

    def _event(self, event: CatalogueEvent) -> Iterator[Row]:
        commid, remarks = self._remarks([SIMULATED_NOTE if event.simulated else "", event.label])
        name = event.doubt or ("SIMULATED" if event.simulated else event.preferred.region)
        agency = (event.own_origin or event.preferred).agency
        yield self._row("event", evid=event.id, evname=name, prefor=event.preferred.id, auth=agency, commid=commid)
        yield from remarks
        for origin in event.current_origins:
            yield from self._origin(event, origin)
        for reading in event.readings:
            yield self._arrival(reading)
            yield self._assoc(event.own_origin or event.preferred, reading)
        for magnitude in event.magnitudes:
            yield from self._magnitude(event, magnitude)

    def _origin(self, event: CatalogueEvent, origin: CatalogueOrigin) -> Iterator[Row]:
        coverage, reference = event.coverage(origin), origin.status == "reference"
        commid, remarks = self._remarks(event.notes(origin))
        magnitudes: dict[str, Any] = {}
        for one in reversed(event.magnitudes):
            if one.type in ("mb", "Ms", "ML") and event.listed_origin(one) == origin:
                magnitudes |= {one.type.lower(): one.value, f"{one.type.lower()}id": one.id}
        yield self._row(
            "origin",
            lat=origin.latitude,
            lon=origin.longitude,
            depth=origin.depth_km,
            **_dated(origin.time),
            orid=origin.id,
            evid=event.id,
            nass=coverage.associated_phases,
            ndef=coverage.defining_phases,
            etype=css_type(event.type_at(origin)[0]),
            dtype=("g" if origin.manual else "r") if origin.depth_is_fixed else "f" if origin.depth_is_free else None,
            **magnitudes,
            algorithm=None if reference else origin.method,
            auth=origin.agency,
            commid=commid,
        )
        yield from remarks
        errors = (origin.major_km, origin.time_uncertainty_s, origin.depth_uncertainty_km, origin.rms_s)
        if any(one is not None for one in errors):
            yield self._row(
                "origerr",
                orid=origin.id,
                **_covariances(origin),
                sdobs=origin.rms_s,
                smajax=origin.major_km,
                sminax=origin.minor_km,
                strike=turned(origin.major_azimuth_deg, 2, 180),
                sdepth=at_90(origin.depth_uncertainty_km),
                stime=at_90(origin.time_uncertainty_s),
                conf=0.9,
            )

    def _arrival(self, reading: Reading) -> Row:
        amplitude_nm, period_s = reading.amplitude_nm or 0.0, reading.period_s or 0.0
        return self._row(
            "arrival",
            sta=self._code(reading.station),
            **_dated(reading.time),
            arid=reading.id,
            iphase=reading.phase,
            deltim=reading.time_uncertainty_s,
            azimuth=turned(reading.backazimuth_deg, 2),
            delaz=reading.backazimuth_uncertainty_deg,
            slow=s_per_deg(reading.slowness_s_per_km),
            delslo=s_per_deg(reading.slowness_uncertainty_s_per_km),
            ema=reading.incidence_deg,
            rect=reading.rectilinearity,
            amp=reading.amplitude_nm,
            per=reading.period_s,
            logat=math.log10(amplitude_nm) - math.log10(period_s) if amplitude_nm > 0 and period_s > 0 else None,
            clip="c" if reading.clipped else None,
            snr=reading.snr,
            auth=self._agency,
            commid=_SIMULATED_COMMENT if reading.station.simulated else None,
        )

    def _assoc(self, origin: CatalogueOrigin, reading: Reading) -> Row:
        station = reading.station
        _, to_event_deg = distance_and_azimuth(station.latitude, station.longitude, origin.latitude, origin.longitude)
        flags = ("d" if used else "n" for used in reading.defines)
        return self._row(
            "assoc",
            arid=reading.id,
            orid=origin.id,
            sta=self._code(station),
            phase=reading.phase,
            delta=degrees(reading.distance_km),
            seaz=turned(float(to_event_deg), 2),
            esaz=turned(reading.azimuth_deg, 2),
            timeres=reading.time_residual_s,
            azres=reading.backazimuth_residual_deg,
            slores=s_per_deg(reading.slowness_residual_s_per_km),
            **dict(zip(("timedef", "azdef", "slodef"), flags, strict=True)),
            vmodel=origin.earth_model,
        )

    def _magnitude(self, event: CatalogueEvent, magnitude: CatalogueMagnitude) -> Iterator[Row]:
        shared = {"magid": magnitude.id, "orid": event.listed_origin(magnitude).id, "evid": event.id}
        named = {"magtype": magnitude.type, "auth": magnitude.agency}
        spread = {"nsta": magnitude.station_count, "uncertainty": magnitude.uncertainty}
        yield self._row("netmag", **shared, **named, **spread, magnitude=magnitude.value)
        phases = {one.id: one.phase for one in event.readings}
        for one in magnitude.station_values:
            arid = one.reading_id if one.reading_id in phases else None
            source = {"sta": self._code(one.station), "arid": arid, "phase": phases.get(arid or 0)}
            yield self._row("stamag", **shared, **named, **source, magnitude=one.value)
            if arid is not None:  # The table has no station, so a peak can only be found through an arrival.
                peak = {"amp": one.amplitude_nm, "per": one.period_s, "snr": one.snr, "amptime": one.time.timestamp()}
                kind = {"amptype": magnitude.amplitude_phase, "units": "nm", "inarrival": "n"}
                yield self._row("amplitude", ampid=one.id, arid=arid, **peak, **kind, auth=magnitude.agency)

    def _code(self, station: CatalogueStation) -> str:
        return self._stations.setdefault(station.code, station).code_within(6)

    def _sites(self) -> Iterator[Row]:
        for _, station in sorted(self._stations.items()):
            code = station.code_within(6)
            yield self._row(
                "site",
                sta=code,
                lat=station.latitude,
                lon=station.longitude,
                elev=None if station.elevation_m is None else station.elevation_m / 1000,
                staname=f"SIMULATED {station.code}" if station.simulated else station.code,
                statype="ar" if station.is_array else "ss",
                refsta=code,
                dnorth=0.0,
                deast=0.0,
            )
        if any(station.simulated for station in self._stations.values()):
            yield self._row("remark", commid=_SIMULATED_COMMENT, lineno=1, remark="Simulated data.")

    def _remarks(self, notes: Iterable[str]) -> tuple[int | None, list[Row]]:
        lines = [line for note in notes for line in textwrap.wrap(ascii_text(note), 80)]
        commid = next(self._comment_ids) if lines else None
        return commid, [self._row("remark", commid=commid, lineno=at, remark=line) for at, line in enumerate(lines, 1)]


def _dated(time: datetime) -> dict[str, Any]:
    time = rounded(time, 5)
    return {"time": time.timestamp(), "jdate": 1000 * time.year + time.timetuple().tm_yday}


def _covariances(origin: CatalogueOrigin) -> dict[str, float | None]:
    """x is east and y is north, in km."""
    sigmas = {"szz": origin.depth_uncertainty_km, "stt": origin.time_uncertainty_s}
    found = {name: None if sigma is None else sigma**2 for name, sigma in sigmas.items()}
    if origin.major_km is None or origin.minor_km is None:
        return found
    major, minor = origin.major_km**2 / _ELLIPSE_VARIANCES, origin.minor_km**2 / _ELLIPSE_VARIANCES
    angle = math.radians(origin.major_azimuth_deg or 0.0)
    east, north = math.sin(angle), math.cos(angle)
    return found | {
        "sxx": major * east**2 + minor * north**2,
        "syy": major * north**2 + minor * east**2,
        "sxy": (major - minor) * east * north,
    }
