"""The pages of a draft's trials."""

import math
from collections import Counter
from datetime import datetime, timedelta
from typing import Any

from django import forms
from django.conf import settings
from django.db import transaction
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect

from portal.archive.recent import recent_spans
from portal.exchange.writing import csv_lines
from portal.spelling import moment
from portal.tuning.admin.subject import Subject
from portal.tuning.comparing import CHANGED, GAINED, LOST, Record
from portal.tuning.launching import launch
from portal.tuning.models import Trial
from portal.tuning.trials import LONGEST_TRIAL_H, start_trial, stop_trial
from processing.errors import ArraywatchError
from processing.formats.cells import parse_typed_time
from processing.times import format_time, to_datetime

_USUAL_S = 3 * 3600
_DETECTIONS_SHOWN = 300
_MEASURED = ("phase_class", "beam", "snr", "threshold", "backazimuth_deg", "slowness_s_per_km", "relative_power")


class TimeField(forms.CharField):
    def clean(self, value: Any) -> datetime | None:
        try:
            time = parse_typed_time(text) if (text := super().clean(value)) else None
        except ValueError as error:
            raise forms.ValidationError(f"{value!r} {error}.") from None
        if time and not 1900 <= time.year < 3000:
            raise forms.ValidationError(f"There are no recordings from the year {time.year}.")
        return time


class TrialForm(forms.Form):
    start = TimeField(label="From (UTC)")
    end = TimeField(label="To (UTC)", help_text=f"At most {LONGEST_TRIAL_H} hours later.")


def trial_list(request: HttpRequest, subject: Subject) -> HttpResponse:
    assert subject.draft is not None
    form = TrialForm(request.POST or None, initial=_usual_span(subject), label_suffix="")
    if form.is_valid():
        try:
            trial = start_trial(subject.draft, **form.cleaned_data, author=request.user.get_username())
        except ArraywatchError as error:
            form.add_error(None, str(error))
        else:
            transaction.on_commit(launch)
            return redirect(subject.url("trial", trial.pk))
    trials = subject.draft.trials.select_related("active").defer("beams", "active__beams").order_by("-pk")[:20]
    rows = [(trial, _counts(trial), is_current(trial, subject)) for trial in trials]
    return subject.page(request, "trials", "Trials", form=form, trials=rows)


def trial_page(request: HttpRequest, subject: Subject, trial_id: int) -> HttpResponse:
    trial = get_object_or_404(Trial, draft=subject.draft, pk=trial_id)
    if request.method == "POST":
        stop_trial(trial)
        return redirect(request.path)
    context = {"trial": trial, "current": is_current(trial, subject), "broker": bool(settings.CELERY_BROKER_URL)}
    if trial.result:
        detections = trial.result["detections"]["changes"]
        classes = Counter((_subject_of(one)["phase_class"] or "", one["outcome"]) for one in detections)
        context |= {
            "counts": _counts(trial),
            "events": [_shown(one) for one in trial.result["events"]["changes"]],
            "detections": [_shown(one) for one in detections[:_DETECTIONS_SHOWN]],
            "detection_count": len(detections),
            "classes": [
                (name, classes[name, GAINED], classes[name, LOST], classes[name, CHANGED])
                for name in sorted({name for name, _ in classes})
            ],
        }
    return subject.page(request, "trial", "Trial", **context)


def progress(request: HttpRequest, subject: Subject, trial_id: int) -> HttpResponse:
    trial = get_object_or_404(Trial.objects.only("state", "steps_done"), draft=subject.draft, pk=trial_id)
    if trial.unfinished:
        launch()
    return JsonResponse({"unfinished": trial.unfinished, "steps_done": trial.steps_done})


def trial_download(request: HttpRequest, subject: Subject, trial_id: int) -> HttpResponse:
    trial = get_object_or_404(Trial, draft=subject.draft, pk=trial_id, state=Trial.State.DONE)
    station = {"station": subject.station.code, "simulated": subject.station.simulated}
    rows = (
        {**station, **found, "outcome": change["outcome"], "time": format_time(found["time_s"])}
        | {"class_before": change["active"] and change["active"]["phase_class"]}
        for change in (trial.result or {})["detections"]["changes"]
        for found in [_subject_of(change)]
    )
    columns = ["station", "time", "outcome", *_MEASURED, "class_before", "simulated"]
    disposition = f'attachment; filename="trial-{trial.pk}-detections.csv"'
    return HttpResponse(
        csv_lines(columns, rows), "text/csv; charset=utf-8", headers={"Content-Disposition": disposition}
    )


def is_current(trial: Trial, subject: Subject) -> bool:
    """Whether both tables are still those that it compared."""
    return (trial.draft_revision, trial.active.fingerprint) == (subject.number, subject.active.fingerprint)


def _usual_span(subject: Subject) -> dict[str, str]:
    if not (spans_s := recent_spans(subject.station)):
        return {}
    end_s = math.ceil(spans_s[-1][1] / 60) * 60
    start_s = math.floor(max(end_s - _USUAL_S, spans_s[0][0]) / 60) * 60
    return {"start": moment(to_datetime(start_s))[:16], "end": moment(to_datetime(end_s))[:16]}


def _counts(trial: Trial) -> dict[str, dict[str, int]]:
    return {
        name: {"active": part["active"], "draft": part["draft"], GAINED: 0, LOST: 0, CHANGED: 0}
        | Counter(change["outcome"] for change in part["changes"])
        for name, part in (trial.result or {}).items()
    }


def _subject_of(change: Record) -> Record:
    """What the draft gives, unless it has lost it."""
    return change["active"] if change["outcome"] == LOST else change["draft"] or change["active"]


def _shown(change: Record) -> Record:
    found = _subject_of(change)
    time, slowness_s_per_km = to_datetime(found["time_s"]), found.get("slowness_s_per_km")
    return change | {
        "found": found,
        "time": time,
        "velocity_km_s": 1 / slowness_s_per_km if slowness_s_per_km else None,
        "span": [format_time(time + timedelta(seconds=offset_s)) for offset_s in (-20, 40)],
    }
