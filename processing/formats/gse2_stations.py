"""Writing the station, channel, response, outage and arrival sections of GSE2.0 and IMS1.0 messages."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from processing.formats.catalogue import Reading, s_per_deg
from processing.formats.columns import (
    ascii_text,
    capped,
    columns,
    decimal,
    identifier,
    significant,
    slashed_time,
    turned,
    whole,
)
from processing.formats.drm_requests import GSE2
from processing.formats.gse2_bulletin_writer import PHASE_HEADING, phase_line
from processing.formats.phase_lists import PhaseLine
from processing.times import to_datetime
from processing.waveforms.metadata import ChannelEpoch
from processing.waveforms.response import Response

_DERIVATIVES = {"m": 0, "m/s": 1, "m/s**2": 2}
# 1900 and 2500. The formats need a start, and station files give an open epoch an end in the far future.
_FIRST_S, _LAST_S = -2208988800.0, 16725225600.0


@dataclass(frozen=True, kw_only=True)
class StationLine:
    """`kind` is 1C or 3C for a site, and hfa for an array."""

    network: str
    code: str
    kind: str
    latitude: float
    longitude: float
    elevation_m: float | None
    start_s: float = -math.inf
    end_s: float = math.inf


@dataclass(frozen=True, kw_only=True)
class ChannelPlace:
    """An epoch, with where it was, and with its site's code in up to five characters."""

    epoch: ChannelEpoch
    code: str
    latitude: float
    longitude: float
    elevation_m: float | None

    @property
    def channel(self) -> str:
        return ascii_text(self.epoch.channel, 3)

    @property
    def auxiliary(self) -> str:
        return ascii_text(self.epoch.location.strip("*"), 4)


@dataclass(frozen=True, kw_only=True)
class OutageLine:
    network: str
    code: str
    location: str
    channel: str
    start_s: float
    end_s: float
    cause: str = ""


def station_section(stations: Iterable[StationLine], version: str) -> Iterator[str]:
    yield f"DATA_TYPE STATION {version}\n"
    if version == GSE2:
        yield "Sta   Type  Latitude  Longitude    Elev   On Date   Off Date\n"
    else:
        yield "Net       Sta   Type  Latitude  Longitude Coord Sys     Elev   On Date   Off Date\n"
    for one in stations:
        start = f"{one.code:5} {one.kind:4} {decimal(one.latitude, 9, 5)} {decimal(one.longitude, 10, 5)}"
        dates = _dates(one.start_s, one.end_s, 10)
        if version == GSE2:
            yield columns((1, start), (33, kilometres(one.elevation_m, 7)), (41, dates))
        else:
            height = (56, kilometres(one.elevation_m, 5))
            yield columns((1, ascii_text(one.network, 9)), (11, start), (43, "WGS-84"), height, (62, dates))


def channel_section(places: Iterable[ChannelPlace], version: str) -> Iterator[str]:
    yield f"DATA_TYPE CHANNEL {version}\n"
    if version == GSE2:
        yield (
            "Sta  Chan Aux   Latitude  Longitude    Elev  Depth   Hang  Vang Sample_Rate Inst"
            "       On Date   Off Date\n"
        )
    else:
        yield (
            "Net       Sta  Chan Aux   Latitude Longitude  Coord Sys       Elev   Depth   Hang  Vang Sample Rate Inst"
            "      On Date    Off Date\n"
        )
    for one in places:
        epoch, (hang, vang) = one.epoch, angles(one.epoch)
        start = f"{_codes(one)} {decimal(one.latitude, 9, 5)} {decimal(one.longitude, 10, 5)}"
        sensor = f"{decimal(hang, 6, 1)} {decimal(vang, 5, 1)} {decimal(epoch.sampling_rate_hz, 11, 6)}"
        dates = _dates(epoch.start_s, epoch.end_s, 10)
        if version == GSE2:
            yield columns((1, start), (37, kilometres(one.elevation_m, 7)), (52, sensor), (85, dates))
        else:
            network, height = ascii_text(epoch.network, 9), kilometres(one.elevation_m, 5)
            yield columns((1, network), (11, start), (47, "WGS-84"), (60, height), (72, sensor), (105, dates))


def response_section(places: Iterable[ChannelPlace], version: str) -> Iterator[str]:
    """One stage of poles and zeros, from displacement in nm to counts."""
    yield f"DATA_TYPE RESPONSE {version}\n"
    for one in places:
        if (response := one.epoch.response) is None:
            continue
        calib_nm, period_s = calibration(response)
        calib = f"{calib_nm:10.{3 if calib_nm < 0 else 4}e}" if version == GSE2 else f"{calib_nm:15.8e}"
        rate = decimal(one.epoch.sampling_rate_hz, 10 if version == GSE2 else 11, 5)
        dates = _dates(one.epoch.start_s, one.epoch.end_s, 16)
        yield columns((1, "CAL2"), (6, _codes(one)), (28, f"{calib} {decimal(period_s, 7, 3)} {rate} {dates}"))
        poles, zeros = response.poles_rad_s, response.zeros_rad_s + (0j,) * _DERIVATIVES[response.unit]
        s = 2j * math.pi / period_s
        shape = math.prod(s - zero for zero in zeros) / math.prod(s - pole for pole in poles)
        counts = f"{whole(len(poles), 3)} {whole(len(zeros), 3)}"
        yield columns((1, f"PAZ2  1 C {1 / calib_nm / abs(shape):15.8e}"), (41, counts))
        yield from (f" {root.real:15.8e} {root.imag:15.8e}\n" for root in (*poles, *zeros))


def outage_section(outages: Iterable[OutageLine], start_s: float, end_s: float, version: str) -> Iterator[str]:
    """In the layout of IMS1.0 for both versions. Pyrocko, for one, reads no other."""
    yield f"DATA_TYPE OUTAGE {version}\nReport period from {time_text(start_s)} to {time_text(end_s)}\n"
    yield "NET       Sta  Chan Aux      Start Date Time          End Date Time        Duration Comment\n"
    for one in outages:
        yield columns(
            (1, ascii_text(one.network, 9)),
            (11, one.code),
            (17, ascii_text(one.channel, 3)),
            (21, ascii_text(one.location, 4)),
            (26, f"{time_text(one.start_s)} {time_text(one.end_s)} {decimal(one.end_s - one.start_s, 10, 3)}"),
            (85, ascii_text(one.cause, 48)),
        )


def arrival_section(readings: Iterable[Reading], agency: str, version: str) -> Iterator[str]:
    if version == GSE2:
        yield f"DATA_TYPE ARRIVAL {version}\n{PHASE_HEADING}"
        yield from (phase_line(PhaseLine(one)) for one in readings)
        return
    yield f"DATA_TYPE ARRIVAL:AUTOMATIC {version}\n"
    yield (
        "Net       Sta   BeamID          Date        Time     Phase     Azim  Slow   SNR       Amp   Per   STA   Dur "
        "Author       DetID\n"
    )
    for one in readings:
        yield columns(
            (1, ascii_text(one.station.network, 9)),
            (11, one.station.code_within(5)),
            (17, ascii_text(one.beam, 12)),
            (30, slashed_time(one.time, 3)),
            (54, ascii_text(one.phase, 8)),
            (63, decimal(turned(one.backazimuth_deg, 1), 5, 1)),
            (69, decimal(s_per_deg(one.slowness_s_per_km), 5, 1)),
            (75, capped(one.snr, 5, 1)),
            (81, significant(one.amplitude_nm, 9, 1)),
            (91, decimal(one.period_s, 5, 2)),
            (109, ascii_text(agency, 9)),
            (119, identifier(one.id)),
        )


def calibration(response: Response | None) -> tuple[float, float]:
    """Nanometres per count, and the period at which that holds. Without a response they are 1 and -1."""
    if response is None:
        return 1.0, -1.0
    period_s = round(min(max(1 / response.frequency_hz, 0.001), 999.0), 3)
    return math.copysign(1 / abs(complex(response.counts_per_nm(1 / period_s))), response.sensitivity), period_s


def angles(epoch: ChannelEpoch) -> tuple[float | None, float]:
    """Clockwise from north, and down from the zenith. -1 is unknown, and the azimuth of a vertical sensor."""
    hang = -1.0 if epoch.azimuth_deg is None or epoch.dip_deg in (-90, 90) else turned(epoch.azimuth_deg, 1)
    return hang, -1.0 if epoch.dip_deg is None else epoch.dip_deg + 90


def kilometres(length_m: float | None, width: int) -> str:
    return decimal(None if length_m is None else length_m / 1000, width, 3)


def time_text(time_s: float) -> str:
    return slashed_time(to_datetime(time_s), 3)


def _codes(place: ChannelPlace) -> str:
    return f"{place.code:5} {place.channel:3} {place.auxiliary:4}"


def _dates(start_s: float, end_s: float, width: int) -> str:
    start = time_text(min(max(start_s, _FIRST_S), _LAST_S))
    return f"{start[:width]} {time_text(end_s)[:width] if end_s < _LAST_S else ''}"
