"""The viewer's address, which holds all of its state."""

import math
from datetime import UTC, datetime, timedelta
from typing import Any

from django import forms
from django.http import QueryDict

from portal.archive.index import latest_channels
from portal.stations.models import Station
from portal.waveforms.lines import Lines
from portal.waveforms.pieces import LONGEST_SPAN_S
from processing.errors import ParameterError
from processing.times import parse_time, to_datetime
from processing.waveforms.filters import fit_band
from processing.waveforms.recipes import COMPONENTS, HIGHEST_SLOWNESS_S_PER_KM, LOWEST_HZ, Recipe
from processing.waveforms.sensors import is_seismic

SHORTEST_SPAN_S = 0.2
YEARS = range(1900, 2200)

_USUAL_SPAN = timedelta(minutes=10)
_USUAL_BANDS_HZ = ((2.0, 8.0), (0.5, 2.0))
_GROUPS = {"zne": ("vertical", "north", "east"), "zrt": ("vertical", "radial", "transverse")}


def usual_band_hz(sampling_rate_hz: float) -> tuple[float, float] | None:
    return next(filter(None, (fit_band(*band_hz, sampling_rate_hz) for band_hz in _USUAL_BANDS_HZ)), None)


class _TimeField(forms.CharField):
    def to_python(self, value: Any) -> Any:
        try:
            time = parse_time(text) if (text := super().to_python(value)) else None
        except ParameterError as error:
            raise forms.ValidationError(str(error)) from None
        if time and time.year not in YEARS:
            raise forms.ValidationError(f"Give a time from {YEARS[0]} to {YEARS[-1]}.")
        return time


class BandForm(forms.Form):
    """An address that names neither corner gets the usual band. One that leaves both empty gets no filter."""

    low_hz = forms.FloatField(required=False, min_value=LOWEST_HZ, max_value=1e4)
    high_hz = forms.FloatField(required=False, min_value=LOWEST_HZ, max_value=1e4)

    def recipe(self, sampling_rate_hz: float, **steering: float) -> Recipe | None:
        low_hz, high_hz = self.cleaned_data["low_hz"], self.cleaned_data["high_hz"]
        if "low_hz" not in self.data and "high_hz" not in self.data:
            low_hz, high_hz = usual_band_hz(sampling_rate_hz) or (None, None)
        if low_hz is None and high_hz is None:
            return None
        band_hz = {"low_hz": low_hz or LOWEST_HZ, "high_hz": high_hz or round(0.45 * sampling_rate_hz, 6)}
        return Recipe(**band_hz, **steering)  # type: ignore[arg-type]


class ViewForm(BandForm):
    """After validation, `cleaned_data` has every default filled in, and `lines`."""

    station = forms.ModelChoiceField(
        Station.objects.all(), to_field_name="code", error_messages={"invalid_choice": "There is no such station."}
    )
    start = _TimeField(required=False)
    end = _TimeField(required=False)
    component = forms.ChoiceField(
        required=False,
        choices=[*((name, name.capitalize()) for name in COMPONENTS), ("zne", "All: Z N E"), ("zrt", "All: Z R T")],
    )
    backazimuth_deg = forms.FloatField(required=False, min_value=0, max_value=360)
    velocity_km_s = forms.FloatField(required=False, min_value=1 / HIGHEST_SLOWNESS_S_PER_KM)
    show = forms.ChoiceField(required=False, choices=[("both", "Both"), ("beam", "Beam"), ("elements", "Elements")])
    elements = forms.CharField(required=False, max_length=2000)
    scale = forms.ChoiceField(required=False, choices=[("own", "Each its own"), ("common", "Common")])
    gain = forms.FloatField(required=False, min_value=1, max_value=2**20)
    pixels = forms.IntegerField(required=False, min_value=10, max_value=8000)
    first_pixel = forms.IntegerField(required=False, min_value=0, max_value=8000)

    def __init__(self, query: QueryDict) -> None:
        query = query.copy()
        if not query.get("station") and (first := Station.objects.first()):
            query["station"] = first.code
        super().__init__(query)

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if self.errors:
            return data
        channels = latest_channels(data["station"])
        self._clean_span(to_datetime(math.ceil(max(one.end_s for one in channels))) if channels else None)
        is_array = data["station"].kind == Station.Kind.ARRAY
        data["component"] = data["component"] or ("vertical" if is_array else "zne")
        data["show"] = (data["show"] or "both") if is_array else "elements"
        components = _GROUPS.get(data["component"], (data["component"],))
        if data["backazimuth_deg"] is None and (data["velocity_km_s"] or {"radial", "transverse"} & set(components)):
            self.add_error("backazimuth_deg", "Give a back-azimuth to steer or rotate to.")
            return data
        rates_hz = sorted(one.sampling_rate_hz for one in channels if is_seismic(one.channel, one.sampling_rate_hz))
        try:
            recipe = self.recipe(
                round(rates_hz[len(rates_hz) // 2], 2) if rates_hz else 1.0 if channels else 40.0,
                backazimuth_deg=data["backazimuth_deg"] or 0.0,
                slowness_s_per_km=1 / data["velocity_km_s"] if data["velocity_km_s"] else 0.0,
            )
        except ParameterError as error:
            self.add_error("high_hz", str(error))
            return data
        data["lines"] = Lines(
            recipe=recipe,
            components=components,
            elements=tuple(sorted(set(data["elements"].replace(",", " ").split()))),
            show_beam=data["show"] != "elements",
            show_elements=data["show"] != "beam",
        )
        return data

    def _clean_span(self, latest: datetime | None) -> None:
        """Without times, the last ten minutes of the data."""
        data = self.cleaned_data
        if data["start"] is None:
            data["end"] = data["end"] or latest or datetime.now(UTC).replace(microsecond=0)
            data["start"] = data["end"] - _USUAL_SPAN
        data["end"] = data["end"] or data["start"] + _USUAL_SPAN
        length_s = (data["end"] - data["start"]).total_seconds()
        if length_s < SHORTEST_SPAN_S:
            self.add_error("end", f"The end must be at least {SHORTEST_SPAN_S:g} s after the start.")
        elif length_s > LONGEST_SPAN_S:
            self.add_error("end", f"The viewer shows at most {LONGEST_SPAN_S / 3600:g} hours. Shorten the span.")

    def shown(self) -> dict[str, Any]:
        """What the page's fields start with: the values in force, or else what was typed."""
        if not self.is_valid():
            return {name: self.data.get(name, "") for name in self.fields}
        data, recipe = self.cleaned_data, self.cleaned_data["lines"].recipe
        values = {name: data[name] for name in self.fields} | {"station": data["station"].code}
        values |= {
            name: data[name].isoformat(" ", "milliseconds")[:23].removesuffix(".000") for name in ("start", "end")
        }
        values |= {"low_hz": recipe and recipe.low_hz, "high_hz": recipe and recipe.high_hz}
        return {name: f"{one:.10g}" if isinstance(one, float) else one or "" for name, one in values.items()}


class DayForm(BandForm):
    element = forms.CharField(required=False, max_length=16)
    pixels = forms.IntegerField(required=False, min_value=10, max_value=8000)
    first_pixel = forms.IntegerField(required=False, min_value=0, max_value=86400)


def first_error(form: forms.Form) -> tuple[str, str]:
    name, errors = next(iter(form.errors.items()))
    return name, " ".join(map(str, errors))
