"""An analyst's decisions on events."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from django.http import HttpResponseBase
from django.urls import reverse
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import Serializer

from portal.accounts.roles import Role
from portal.events.inputs import load_setup
from portal.events.models import Event, Origin, RetiredEvent, Review
from portal.events.review import messages, proposals, saving, solving, undoing
from portal.events.review.changes import changes_in_words
from portal.exchange import filters
from portal.exchange.api.events import RETIRED, what_became_of
from portal.exchange.api.listings import Listing
from portal.exchange.api.operations import Handler, Query, Resource, nested, operation
from portal.exchange.api.shapes import ref
from portal.exchange.objects import JsonObject, arrival_object, event_object, origin_object
from portal.exchange.selection import all_events
from portal.json_fields import Items, Strict, identifier
from processing.times import format_time


class VersionMessage(Strict):
    version = serializers.CharField(max_length=64, help_text="Of the event as you saw it, from events/ID/review/.")


class AcceptMessage(VersionMessage):
    proposal = messages.ProposalMessage(required=False, help_text="Without it, the event is taken as it stands.")
    event_type = serializers.ChoiceField(proposals.EVENT_TYPES, allow_blank=True, required=False)
    comment = serializers.CharField(max_length=messages.LONGEST_COMMENT, allow_blank=True, required=False)


class RejectMessage(VersionMessage):
    reason = serializers.ChoiceField(Origin.Rejection.values)
    comment = messages.comment_field()


class MergeMessage(VersionMessage):
    other = identifier(help_text="The event that is to become a part of this one.")
    other_version = serializers.CharField(max_length=64)
    comment = messages.comment_field()


class SplitMessage(VersionMessage):
    detections = Items(child=identifier(), min_length=1, max_length=messages.MOST_READINGS)
    comment = messages.comment_field()


def _review_object(review: Review) -> JsonObject:
    return {
        "id": review.pk,
        "action": review.action,
        "events": sorted(one.event_id for one in review.events.all()),
        "author": review.author,
        "created": format_time(review.created),
        "summary": review.summary or None,
        "comment": review.comment or None,
        "undone": review.undone and format_time(review.undone),
        "undone_by": review.undone_by or None,
    }


REVIEWS = Listing(
    name="reviews",
    component="Review",
    rows=lambda: Review.objects.defer("before").prefetch_related("events"),
    objects=lambda reviews: map(_review_object, reviews.iterator(chunk_size=200)),
    filters=filters.ReviewFilters,
    columns=("id", "action", "events", "author", "created", "summary", "comment", "undone", "undone_by"),
    flat=lambda review: review | {"events": list(map(str, review["events"]))},
)


def _saved(saved: saving.Saved, status: int = 200) -> Response:
    event = all_events().filter(pk=saved.event_id).first()
    answer = {
        "review": _review_object(saved.review),
        "event": event and event_object(event),
        "version": event and proposals.version_of(event),
        "split_off": saved.split_off_id,
        "notes": saved.notes,
    }
    made = {"Location": reverse("api:event-detail", args=[saved.event_id])} if status == 201 else None
    return Response(answer, status, headers=made)


def _known(key: str) -> int:
    """One that has gone is a conflict, which the services report."""
    if not (Event.objects.filter(pk=key).exists() or RetiredEvent.objects.filter(pk=key).exists()):
        raise NotFound(f"There is no event {key}.")
    return int(key)


def _decision(summary: str, body: type[Serializer], answer: str = "SavedReview") -> Callable[[Handler], Handler]:
    def decorate(handler: Handler) -> Handler:
        answers, name = {200: ref(answer), 409: ref("ReviewConflict")}, f"events_{handler.__name__}"
        declared = operation(name, summary, answers, path=("id",), body=body, role=Role.ANALYST)
        return nested("post")(declared(handler))

    return decorate


def _proposal(event: Event, given: dict[str, Any]) -> proposals.Proposal:
    words = {name: given[name] for name in ("event_type", "comment") if name in given}
    return replace(given.get("proposal") or proposals.current_proposal(event), **words)


class Reviews(Resource):
    list = REVIEWS.listing("List what analysts have saved")
    retrieve = REVIEWS.retrieving()


class EventReviewing(Resource):
    @operation(
        "events_make",
        "Make an event from detections or new picks",
        {201: ref("SavedReview"), 409: ref("ReviewConflict")},
        body=messages.ProposalMessage,
        role=Role.ANALYST,
    )
    def create(self, request: Request, query: Query, proposal: proposals.Proposal) -> HttpResponseBase:
        return _saved(saving.accept(None, None, request.user.get_username(), proposal), 201)

    @nested("get")
    @operation("events_review", "Begin a review", {200: ref("ReviewState"), **RETIRED}, path=("id",))
    def review(self, request: Request, query: Query, key: str) -> HttpResponseBase:
        """Each decision wants this `version`. The `proposal` is the event as it stands, to be changed and accepted."""
        if (event := all_events().filter(pk=key).first()) is None:
            return what_became_of(request, int(key))
        proposal = messages.proposal_object(proposals.current_proposal(event))
        return Response({"event": event_object(event), "version": proposals.version_of(event), "proposal": proposal})

    @_decision("Locate a proposal, and save nothing", AcceptMessage, "Relocation")
    def relocate(self, request: Request, query: Query, given: dict[str, Any], key: str) -> HttpResponseBase:
        event = proposals.unchanged_event(_known(key), given["version"])
        solution, _ = solving.solve(_proposal(event, given), event, load_setup())
        solution.origin.status = Origin.Status.REVIEWED
        return Response(
            {
                "origin": origin_object(solution.origin),
                "arrivals": list(map(arrival_object, solution.arrivals)),
                "changes": changes_in_words(event, solution),
                "notes": solution.warnings,
            }
        )

    @_decision("Accept an event, with any changes", AcceptMessage)
    def accept(self, request: Request, query: Query, given: dict[str, Any], key: str) -> HttpResponseBase:
        """It is located again, and gets a new origin with you as its author."""
        event = proposals.unchanged_event(_known(key), given["version"])
        return _saved(saving.accept(event.pk, given["version"], request.user.get_username(), _proposal(event, given)))

    @_decision("Reject an event", RejectMessage)
    def reject(self, request: Request, query: Query, given: dict[str, Any], key: str) -> HttpResponseBase:
        return _saved(saving.reject(_known(key), author=request.user.get_username(), **given))

    @_decision("Merge another event into this one", MergeMessage)
    def merge(self, request: Request, query: Query, given: dict[str, Any], key: str) -> HttpResponseBase:
        other_id = given.pop("other")
        return _saved(saving.merge(_known(key), author=request.user.get_username(), other_id=other_id, **given))

    @_decision("Make a new event of some of this one's detections", SplitMessage)
    def split(self, request: Request, query: Query, given: dict[str, Any], key: str) -> HttpResponseBase:
        detections = given.pop("detections")
        return _saved(saving.split(_known(key), author=request.user.get_username(), detection_ids=detections, **given))

    @_decision("Take back the last save", VersionMessage)
    def undo(self, request: Request, query: Query, given: dict[str, Any], key: str) -> HttpResponseBase:
        return _saved(undoing.undo(_known(key), given["version"], request.user.get_username()))
