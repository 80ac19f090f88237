"""Jobs, and having them run again."""

from typing import Any

from django.db.models import F
from django.http import HttpResponseBase
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Role
from portal.exchange import filters
from portal.exchange.api.errors import blamed_on
from portal.exchange.api.listings import Listing
from portal.exchange.api.operations import Query, Resource, find, nested, operation
from portal.exchange.api.shapes import ref
from portal.exchange.objects import JsonObject
from portal.exchange.selection import find_station
from portal.jobs.models import Change, Job
from portal.jobs.recovery import retry
from portal.json_fields import Strict, Time
from processing.errors import ParameterError
from processing.times import format_time


class ReprocessingMessage(Strict):
    start = Time()
    end = Time()
    station = serializers.CharField(
        max_length=32, allow_null=True, default=None, help_text="Force only this station's detector to run again."
    )

    def validate(self, attrs: Any) -> Any:
        if attrs["end"] <= attrs["start"]:
            raise serializers.ValidationError({"end": ["The end must be later than the start."]})
        with blamed_on("station"):
            return attrs | {"station": attrs["station"] and find_station(attrs["station"])}


def _job_object(job: Job) -> JsonObject:
    return {
        "id": job.pk,
        "kind": job.kind,
        "station": job.subject or None,
        "start": format_time(job.start),
        "end": format_time(job.end),
        "state": job.state,
        "attempts": job.attempts,
        "started": job.started and format_time(job.started),
        "finished": job.finished and format_time(job.finished),
        "error": job.error or None,
        "notes": job.notes,
    }


def _span_object(change: Change) -> JsonObject:
    times = {name: format_time(getattr(change, name)) for name in ("start", "end", "noted")}
    return times | {"stage": change.stage or None, "error": change.error or None}


JOBS = Listing(
    name="jobs",
    component="Job",
    rows=Job.objects.all,
    objects=lambda jobs: map(_job_object, jobs.iterator()),
    filters=filters.JobFilters,
    orderings={"start": F("start"), "id": F("pk")},
    columns=("id", "kind", "station", "start", "end", "state", "attempts", "started", "finished", "error", "notes"),
)
_SPANS = Listing(
    name="reprocessing",
    component="PendingSpan",
    rows=Change.objects.all,
    objects=lambda changes: map(_span_object, changes.iterator()),
    filters=filters.Filters,
    orderings={"start": F("start")},
    columns=("start", "end", "noted", "stage", "error"),
)


class Jobs(Resource):
    list = JOBS.listing("List jobs")
    retrieve = JOBS.retrieving()

    @nested("post")
    @operation("jobs_retry", "Try a failed job again", {202: ref("Job")}, path=("id",), role=Role.OPERATOR)
    def retry(self, request: Request, query: Query, key: str) -> HttpResponseBase:
        job = find(Job.objects.all(), "job", pk=key)
        if not retry(Job.objects.filter(pk=key), afresh=True):
            raise ParameterError(f"Job {key} is {job.state}, not failed. Use /api/v1/reprocessing/ to repeat work.")
        return Response(_job_object(find(Job.objects.all(), "job", pk=key)), 202)


class Reprocessing(Resource):
    list = _SPANS.listing("List the spans that wait to be processed, or are under way")

    @operation(
        "reprocessing_request",
        "Have a span processed again",
        {202: ref("Queued")},
        body=ReprocessingMessage,
        role=Role.OPERATOR,
    )
    def create(self, request: Request, query: Query, given: dict[str, Any]) -> HttpResponseBase:
        """The schedule does it, or the next `arraywatch process`. Ids survive, and reviewed events are kept."""
        from portal.operations.pipeline import request_reprocessing  # Loads the signal processing.

        return Response({"jobs": request_reprocessing(**given)}, 202)
