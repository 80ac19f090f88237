import json
import socketserver
import threading
from contextlib import contextmanager
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from django.utils import timezone

from portal.archive.intake import store_traces
from portal.events.models import Event, Site
from portal.operations.alerts import raise_alerts
from portal.operations.delivery import deliver_alerts
from portal.operations.models import Alert
from portal.reporting import Reporter
from processing.waveforms.trace import Trace
from tests.portal.rows import add_event, add_station

pytestmark = pytest.mark.django_db


def send(station, age_s, samples=None):
    samples = np.arange(400) % 7 if samples is None else samples
    header = {"network": "XX", "site": station.elements.first().code, "channel": "BHZ", "sampling_rate_hz": 40.0}
    trace = Trace(start_s=round(timezone.now().timestamp() - age_s), samples=samples.astype(np.int32), **header)
    store_traces([trace], Reporter())


def kinds():
    raise_alerts()
    raise_alerts()
    return list(Alert.objects.order_by("pk").values_list("kind", flat=True))


def blast(age, **fields):
    Site.objects.get_or_create(name="Kiruna", latitude=67.84, longitude=20.19)
    event = add_event(None, timezone.now() - age, **fields)
    Event.objects.filter(pk=event.pk).update(site=Site.objects.get())
    return event


def test_a_silent_station_is_reported_once_and_so_is_its_return():
    station = add_station()
    send(add_station("OLD"), 30 * 86400)
    send(station, 7200)
    assert kinds() == ["station_silent"]
    send(station, 3600)
    send(station, 60, samples=np.zeros(400))
    send(station, -86400)
    assert kinds() == ["station_silent"]
    send(station, 30)
    assert kinds() == ["station_silent", "station_back"]


def test_only_a_fresh_believable_event_at_a_site_is_reported_and_only_once():
    blast(timedelta(days=3))
    blast(timedelta(hours=1), grade="C")
    add_event(None, timezone.now() - timedelta(hours=2))
    event = blast(timedelta(minutes=3))
    assert kinds() == ["event_at_site"]
    assert Alert.objects.get().text.startswith("Event near Kiruna at ")
    event.delete()
    again = blast(timedelta(minutes=3, seconds=2))
    assert (kinds(), Alert.objects.get().event) == (["event_at_site"], again)


@contextmanager
def serving(server):
    thread = threading.Thread(target=server.serve_forever, args=[0.01])
    thread.start()
    try:
        yield server.server_address[1]
    finally:
        server.shutdown()
        server.server_close()
        thread.join()


def test_a_webhook_that_fails_gets_its_alert_later(settings):
    statuses, bodies = [503, 302, 200], []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(statuses.pop(0))
            self.send_header("Location", "/login")
            self.end_headers()

    event = blast(timedelta(minutes=3))
    raise_alerts()
    with serving(HTTPServer(("127.0.0.1", 0), Hook)) as port:
        settings.ALERT_WEBHOOK, settings.PORTAL_URL = f"http://127.0.0.1:{port}/secret", "https://example.org/"
        errors = []
        for _ in range(4):
            deliver_alerts()
            deliver_alerts()
            errors.append(Alert.objects.get().error)
            Alert.objects.update(tried=timezone.now() - timedelta(minutes=2))
    assert errors == ["The webhook failed: HTTPError 503", "The webhook failed: HTTPError 302", "", ""]
    assert [(body["kind"], body["url"]) for body in bodies] == [
        ("event_at_site", f"https://example.org/events/{event.pk}/")
    ] * 3


def test_mail_goes_through_a_real_smtp_server_once(settings):
    lines = []

    class Smtp(socketserver.StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 ready\r\n")
            in_data = False
            for line in self.rfile:
                lines.append(line.decode().strip())
                in_data = in_data and line != b".\r\n"
                if not in_data:
                    in_data = line.upper() == b"DATA\r\n"
                    self.wfile.write(
                        b"354 go on\r\n" if in_data else b"221 bye\r\n" if b"quit" in line.lower() else b"250 ok\r\n"
                    )

    send(add_station(simulated=True), 7200)
    raise_alerts()
    with serving(socketserver.TCPServer(("127.0.0.1", 0), Smtp)) as settings.EMAIL_PORT:
        settings.EMAIL_BACKEND, settings.EMAIL_HOST = "django.core.mail.backends.smtp.EmailBackend", "127.0.0.1"
        settings.ALERT_MAIL = ["duty@example.org"]
        deliver_alerts()
        deliver_alerts()
    assert [line.lower() for line in lines].count("rcpt to:<duty@example.org>") == 1
    assert "[arraywatch] SIMULATED: NORTH is silent" in " ".join(lines)
