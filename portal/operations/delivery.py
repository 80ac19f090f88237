"""Sending alerts by mail and to a webhook. One that cannot be sent is tried again for a day."""

import json
import logging
from collections.abc import Callable
from datetime import timedelta
from http.client import HTTPException
from typing import Any
from urllib.request import HTTPRedirectHandler, Request, build_opener

from django.conf import settings
from django.core.mail import send_mail
from django.urls import reverse
from django.utils import timezone

from portal.operations.models import Alert
from portal.pages.text import one_line
from processing.times import format_time

_GIVE_UP = timedelta(days=1)
_PAUSE = timedelta(minutes=1)
_TIMEOUT_S = 10.0

logger = logging.getLogger(__name__)


def deliver_alerts() -> None:
    now = timezone.now()
    fresh = Alert.objects.filter(raised__gt=now - _GIVE_UP).exclude(tried__gt=now - _PAUSE).order_by("pk")
    ways: list[tuple[str, str, Callable[[Alert], None]]] = []
    ways += [("mailed", "Mail", _mail)] * bool(settings.ALERT_MAIL)
    ways += [("posted", "The webhook", _post)] * bool(settings.ALERT_WEBHOOK)
    for field, name, send, alerts in [(*way, list(fresh.filter(**{way[0]: None}))) for way in ways]:
        for number, alert in enumerate(alerts):
            try:
                send(alert)
            except (OSError, HTTPException, ValueError) as error:
                logger.warning("%s failed: %s", name, error)
                # The rest would wait for the same timeout. The page names no address, which may hold a secret.
                rest = Alert.objects.filter(pk__in=[one.pk for one in alerts[number:]])
                rest.update(
                    tried=now, error=f"{name} failed: {type(error).__name__} {getattr(error, 'code', '')}".strip()
                )
                break
            sent = Alert.objects.filter(pk=alert.pk)
            sent.update(**{field: timezone.now()})
            sent.filter(error__startswith=name).update(error="")


def _link(alert: Alert) -> str | None:
    path = reverse("event", args=[alert.event_id]) if alert.event_id else reverse("operations")
    return settings.PORTAL_URL.rstrip("/") + path if settings.PORTAL_URL else None


def _mail(alert: Alert) -> None:
    text = one_line(alert.text)
    send_mail(f"[arraywatch] {text}", f"{text}\n{_link(alert) or ''}\n", None, settings.ALERT_MAIL)


class _NoRedirect(HTTPRedirectHandler):
    """A redirect would be followed without the alert, and look like a success."""

    def redirect_request(self, *_: Any) -> None:
        return None


def _post(alert: Alert) -> None:
    body = {
        "id": alert.pk,
        "kind": alert.kind,
        "text": alert.text,
        "time": format_time(alert.raised.timestamp()),
        "station": alert.station.code if alert.station else None,
        "event": alert.event_id,
        "url": _link(alert),
    }
    request = Request(settings.ALERT_WEBHOOK, json.dumps(body).encode(), {"Content-Type": "application/json"})
    build_opener(_NoRedirect).open(request, timeout=_TIMEOUT_S).close()
