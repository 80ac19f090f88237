"""Counting AutoDRM requests by month, as NORSAR Scientific Report 2-2004 does in its figure 4.2.4."""

import hashlib
import re
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import Count, Q, QuerySet
from django.db.models.functions import TruncMonth
from django.utils import timezone

from portal.stations.models import Station
from portal.statistics.figures import request_bars
from portal.statistics.models import DataRequest
from portal.statistics.survey import Survey
from portal.statistics.tables import TOTAL, Column, Table, count_column, time_column
from portal.statistics.tabulating import survey_months
from processing.times import to_datetime

_UNKNOWN = "unknown"
_MOST_REQUESTERS = 10


def count_request(
    *, requester: str, products: Collection[str], stations: Collection[Station], failed: bool, recipient: str = ""
) -> None:
    """`stations` are those whose waveforms it asked for."""
    with transaction.atomic():
        row = DataRequest.objects.create(
            received=timezone.now(),
            requester=re.sub(r"[^\w.-]", "", requester, flags=re.ASCII).lstrip("-")[:64].upper(),
            for_waveforms="WAVEFORM" in products,
            for_bulletins="BULLETIN" in products,
            failed=failed,
            recipient_digest=_digest(recipient) if recipient else "",
        )
        row.stations.add(*stations)


def answers_in_last_hour(recipient: str) -> int:
    since = timezone.now() - timedelta(hours=1)
    return DataRequest.objects.filter(received__gte=since, recipient_digest=_digest(recipient)).count()


def request_table(survey: Survey, stations: Sequence[Station]) -> Table:
    """Always for the whole network."""
    counted = {
        "requests": Count("pk"),
        "waveform_requests": Count("pk", filter=Q(for_waveforms=True)),
        "bulletin_requests": Count("pk", filter=Q(for_bulletins=True)),
        "failed_requests": Count("pk", filter=Q(failed=True)),
    }
    by_month = {f"{row.pop('month'):%Y-%m}": row for row in _in_span(survey).values("month").annotate(**counted)}
    by_month[TOTAL] = {name: sum(row[name] for row in by_month.values()) for name in counted}
    simulated = any(station.simulated for station in stations)
    rows = [
        {"month": month, "start": start_s, "end": end_s, "simulated": simulated}
        | by_month.get(month, dict.fromkeys(counted, 0))
        for month, (start_s, end_s) in survey_months(survey)
    ]
    headings = "Requests", "For waveforms", "For bulletins", "With errors"
    columns = Column("month", "Month"), time_column("start"), time_column("end"), *map(count_column, counted, headings)
    return Table(name="requests", columns=columns, rows=rows)


def requester_table(survey: Survey, stations: Sequence[Station]) -> Table:
    """The requests for each station's waveforms, by who asked and by month."""
    known = {station.pk: station for station in stations}
    groups = _in_span(survey).filter(stations__in=known).values_list("stations", "requester", "month")
    rows = [
        {"station": known[key].code, "requester": requester or _UNKNOWN, "month": f"{month:%Y-%m}"}
        | {"waveform_requests": count, "simulated": known[key].simulated}
        for key, requester, month, count in groups.annotate(count=Count("pk"))
    ]
    rows.sort(key=lambda row: (row["station"], row["requester"], row["month"]))
    names = Column("station", "Station"), Column("requester", "Requester"), Column("month")
    return Table(name="requesters", columns=(*names, count_column("waveform_requests", "For waveforms")), rows=rows)


def request_section(survey: Survey) -> dict[str, Any] | None:
    """None if there were no requests."""
    if not _in_span(survey).exists():
        return None
    months, requesters = request_table(survey, survey.stations), requester_table(survey, survey.stations)
    totals = Counter[tuple[str, str]]()
    for row in requesters.rows:
        totals[row["station"], row["requester"]] += row["waveform_requests"]
    busiest = [
        {"station": code, "requester": requester, "waveform_requests": count}
        for (code, requester), count in totals.most_common(_MOST_REQUESTERS)
    ]
    return {
        "months": months,
        "figure": request_bars([row for row in months.rows if row["month"] != TOTAL]),
        "requesters": requesters,
        "busiest": Table(name="requesters", columns=requesters.columns, rows=busiest),
        "more": len(totals) > _MOST_REQUESTERS,
    }


def _in_span(survey: Survey) -> QuerySet[Any]:
    span = {"received__gte": to_datetime(survey.start_s), "received__lt": to_datetime(survey.end_s)}
    return DataRequest.objects.filter(**span).annotate(month=TruncMonth("received"))


def _digest(address: str) -> str:
    """A tag after + reaches the same mailbox."""
    return hashlib.sha256(re.sub(r"\+[^@]*", "", address.lower()).encode()).hexdigest()
