"""Beams as miniSEED: a table's beam, any beam of a station, or the one that points at a detection."""

from typing import Any

from django.http import HttpResponse, HttpResponseBase
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request

from portal.detections.models import Detection
from portal.exchange import parameters
from portal.exchange.api.errors import blamed_on
from portal.exchange.api.listings import file
from portal.exchange.api.operations import Query, Resource, find, nested, operation, with_options
from portal.exchange.api.shapes import FILE
from portal.exchange.exporting import Format
from portal.exchange.filters import Filters
from portal.exchange.selection import all_beams
from portal.stations.models import Station
from processing.errors import ParameterError

_MINISEED = Format("miniSEED", "application/vnd.fdsn.mseed", "mseed", binary=True)
_ANSWERS = {(200, _MINISEED.media_type): FILE, 204: None}
_COMPONENTS = ("vertical", "north", "east", "radial", "transverse")
_RECIPE = ("low_hz", "high_hz", "order", "component", "backazimuth_deg", "slowness_s_per_km")
_AROUND_S = {"before_s": 30.0, "after_s": 90.0}


def _span() -> dict[str, parameters.Parameter]:
    return {
        "start": parameters.time("From this time on, at the reference element.", required=True),
        "end": parameters.time("Up to, but not including, this time. At most a day later.", required=True),
    }


def _steering() -> type[Filters]:
    return with_options(
        **_span(),
        low_hz=parameters.number("The lower corner of the band-pass. The default is 2.", 0.01, 10_000),
        high_hz=parameters.number("The upper corner. The default is 8.", 0.01, 10_000),
        order=parameters.whole_number("Of the causal Butterworth filter. The default is 3.", 1, 8),
        component=parameters.one_of("The default is vertical.", _COMPONENTS),
        backazimuth_deg=parameters.number("Where the wave comes from. The default is 0.", 0, 360),
        slowness_s_per_km=parameters.number("The default, 0, means no steering.", 0, 10),
        elements=parameters.Parameter("Codes, with commas between them. The default is all.", str, {"type": "string"}),
    )


def _miniseed(request: Request, station: Station, start_s: float, end_s: float, **recipe: Any) -> HttpResponseBase:
    from portal.exchange.beam_records import beam_records  # These load the signal processing.
    from portal.waveforms.beams import form_beam
    from portal.waveforms.pieces import LONGEST_SPAN_S
    from processing.waveforms.recipes import Recipe

    if end_s - start_s > LONGEST_SPAN_S:
        raise ValidationError({"end": [f"The span is over {LONGEST_SPAN_S / 3600:g} hours. Ask for it in parts."]})
    with blamed_on("high_hz"):
        chosen = Recipe(**{name: value for name, value in recipe.items() if value is not None})
    if unknown := sorted(set(chosen.elements) - set(station.elements.values_list("code", flat=True))):
        raise ValidationError({"elements": [f"{station.code} has no element {', '.join(unknown)}."]})
    with blamed_on("low_hz"):
        parts = form_beam(station, chosen, start_s, end_s, [])
    if not parts:
        return HttpResponse(status=204)
    name = f"{'simulated-' * station.simulated}{station.code}-beam"
    response = file(request, beam_records(station, chosen.component, parts), name, _MINISEED)
    response["Arraywatch-Unit"] = ", ".join(dict.fromkeys(part.unit for part in parts))
    response["Arraywatch-Band-Hz"] = ", ".join(dict.fromkeys("{:g} {:g}".format(*part.band_hz) for part in parts))
    return response


class StationWaveform(Resource):
    @nested("get")
    @operation("stations_waveform", "Form any beam, as miniSEED", _ANSWERS, query=_steering(), path=("code",))
    def waveform(self, request: Request, query: Query, code: str) -> HttpResponseBase:
        """Location BM is in nm/s, and BC in counts. The network of simulated data is SY."""
        station = find(Station.objects.all(), "station", code=code)
        recipe = {name: query[name] for name in _RECIPE}
        elements = tuple((query["elements"] or "").replace(",", " ").split())
        return _miniseed(
            request, station, query["start"].timestamp(), query["end"].timestamp(), elements=elements, **recipe
        )


class BeamWaveform(Resource):
    @nested("get")
    @operation(
        "beams_waveform", "Form a table's beam, as miniSEED", _ANSWERS, query=with_options(**_span()), path=("id",)
    )
    def waveform(self, request: Request, query: Query, key: str) -> HttpResponseBase:
        """Only a coherent beam has a waveform."""
        row = find(all_beams(), "beam", pk=key)
        if not (beam := row.definition()).kind.coherent:
            raise ParameterError(f"Beam {beam.name} is incoherent: it averages envelopes, and has no waveform.")
        present = set(row.table.station.elements.values_list("code", flat=True))
        return _miniseed(
            request,
            row.table.station,
            query["start"].timestamp(),
            query["end"].timestamp(),
            **{name: getattr(beam, name) for name in ("low_hz", "high_hz", "order", "backazimuth_deg")},
            component=beam.kind.component,
            slowness_s_per_km=beam.velocity_km_s and 1 / beam.velocity_km_s,
            elements=tuple(code for code in beam.elements if code in present) or beam.elements,
        )


class DetectionWaveform(Resource):
    @nested("get")
    @operation(
        "detections_waveform",
        "Form the beam of a detection, as miniSEED",
        _ANSWERS,
        query=with_options(
            before_s=parameters.number("How long before the onset to start. The default is 30.", 0, 3600),
            after_s=parameters.number("How long after the onset to end. The default is 90.", 1, 3600),
            component=parameters.one_of("The default is the detection's own, or else vertical.", _COMPONENTS),
        ),
        path=("id",),
    )
    def waveform(self, request: Request, query: Query, key: str) -> HttpResponseBase:
        """It has the band of the detecting beam, and is steered in the measured direction."""
        detection = find(Detection.objects.select_related("station"), "detection", pk=key)
        before_s, after_s = (usual_s if query[name] is None else query[name] for name, usual_s in _AROUND_S.items())
        onset_s, steered = detection.time.timestamp(), detection.backazimuth_deg is not None
        return _miniseed(
            request,
            detection.station,
            onset_s - before_s,
            onset_s + after_s,
            **{name: getattr(detection, name) for name in ("low_hz", "high_hz", "backazimuth_deg")},
            component=query["component"] or (detection.component if detection.component in _COMPONENTS else None),
            slowness_s_per_km=detection.slowness_s_per_km if steered else None,
        )
