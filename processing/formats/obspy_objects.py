"""ObsPy's `Inventory` and `Stream`, turned into arraywatch's own types. ObsPy itself is not imported."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from processing.formats.calibration import (
    Stage,
    orientation_from_up,
    radians_per_unit,
    response_from_calib,
    response_from_stages,
)
from processing.formats.sac import sac_response
from processing.formats.site_epochs import (
    SiteEpoch,
    has_position,
    location_code,
    metadata_from_epochs,
    without_position,
)
from processing.waveforms.metadata import ChannelEpoch, Site, StationMetadata
from processing.waveforms.response import Response
from processing.waveforms.trace import Trace
from processing.waveforms.useful import true_runs


def metadata_from_inventory(inventory: Any) -> StationMetadata:
    epochs, notes = [], []
    for network in inventory:
        for station in network:
            if not has_position(station.latitude, station.longitude):
                notes.append(without_position("The inventory", station.code))
                continue
            site = Site(
                network=network.code,
                code=station.code,
                latitude=float(station.latitude),
                longitude=float(station.longitude),
                elevation_m=_number(station.elevation),
            )
            start_s, end_s = _span_s(station)
            channels = tuple(_channel(site, channel) for channel in station)
            epochs.append(SiteEpoch(site=site, start_s=start_s, end_s=end_s, channels=channels))
    return metadata_from_epochs(epochs, notes)


def traces_from_stream(stream: Any) -> list[Trace]:
    """A masked gap splits its trace. Log channels, which have text or no sampling rate, are left out."""
    traces = []
    for trace in stream:
        stats, samples = trace.stats, np.ma.getdata(trace.data)
        if not stats.sampling_rate > 0 or samples.dtype.kind not in "iuf":
            continue
        azimuth_deg, dip_deg, response = _described(stats, samples)
        traces += [
            Trace(
                network=stats.network,
                site=stats.station,
                location=location_code(stats.location),
                channel=stats.channel,
                start_s=float(stats.starttime.timestamp + first / stats.sampling_rate),
                sampling_rate_hz=float(stats.sampling_rate),
                samples=samples[first:stop].astype(samples.dtype.newbyteorder("="), copy=False),
                azimuth_deg=azimuth_deg,
                dip_deg=dip_deg,
                response=response,
            )
            for first, stop in true_runs(~np.ma.getmaskarray(trace.data))
        ]
    return traces


def _described(stats: Mapping[str, Any], samples: np.ndarray) -> tuple[float | None, float | None, Response | None]:
    response = _response(stats.get("response"))
    if sac := stats.get("sac"):
        angles = orientation_from_up(float(sac.get("cmpaz", -1)), float(sac.get("cmpinc", -1)))
        return *angles, response or sac_response(sac.get("idep", 0), sac.get("scale", 1), samples)
    if gse := stats.get("gse2"):
        angles = orientation_from_up(gse.get("hang", -1), gse.get("vang", -1))
        return *angles, response or response_from_calib(stats["calib"], gse.get("calper", 0), stats["channel"])
    return None, None, response or response_from_calib(stats["calib"], stats.get("calper", 0), stats["channel"])


def _channel(site: Site, channel: Any) -> ChannelEpoch:
    start_s, end_s = _span_s(channel)
    return ChannelEpoch(
        network=site.network,
        site=site.code,
        location=location_code(channel.location_code),
        channel=channel.code,
        start_s=start_s,
        end_s=end_s,
        azimuth_deg=_number(channel.azimuth),
        dip_deg=_number(channel.dip),
        sampling_rate_hz=_number(channel.sample_rate) or None,
        response=_response(channel.response),
        latitude=_number(channel.latitude),
        longitude=_number(channel.longitude),
        elevation_m=_number(channel.elevation),
    )


def _response(response: Any) -> Response | None:
    if response is None:
        return None
    overall = response.instrument_sensitivity
    value, unit, frequency_hz = (overall.value, overall.input_units, overall.frequency) if overall else (None,) * 3
    return response_from_stages(value, unit, frequency_hz, [_stage(stage) for stage in response.response_stages])


def _stage(stage: Any) -> Stage:
    scale = radians_per_unit(stage.pz_transfer_function_type) if hasattr(stage, "poles") else None
    return Stage(
        input_unit=stage.input_units,
        gain=_number(stage.stage_gain),
        gain_frequency_hz=_number(stage.stage_gain_frequency),
        poles_rad_s=tuple(scale * complex(pole) for pole in stage.poles) if scale else (),
        zeros_rad_s=tuple(scale * complex(zero) for zero in stage.zeros) if scale else (),
    )


def _span_s(node: Any) -> tuple[float, float]:
    start, end = node.start_date, node.end_date
    return -math.inf if start is None else start.timestamp, math.inf if end is None else end.timestamp


def _number(value: Any) -> float | None:
    return None if value is None or not math.isfinite(value) else float(value)
