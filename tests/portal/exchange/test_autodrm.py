import io
import logging
from datetime import timedelta

import numpy as np
import obspy
import pytest
from django.core.management import CommandError, call_command

from portal.archive.intake import store_traces
from portal.archive.reading import read_traces
from portal.events.models import Magnitude
from portal.exchange.autodrm import answering, waveforms
from portal.exchange.autodrm.order import Limits
from portal.reporting import Reporter
from portal.stations.models import Channel, Element
from portal.statistics.models import DataRequest, OutageNote
from processing.errors import ArraywatchError
from processing.formats.drm_requests import read_requests
from processing.waveforms.trace import Trace
from tests.portal.rows import add_event, add_station, at

pytestmark = [pytest.mark.django_db, pytest.mark.filterwarnings("ignore:Checksum differs only in absolute value")]

NOON = at("2019-01-01T12:00")
MINUTE = "TIME 2019/01/01 12:00 TO 2019/01/01 12:01"
DAY = "TIME 2019/01/01 TO 2019/01/02"
# 100 s at 10 Hz from noon. Ten seconds are missing from 12:00:20.
COUNTS = np.random.default_rng(1).integers(-5000, 5000, 1000).astype(np.int32)


def message(*lines, version="IMS1.0"):
    return "\n".join([f"BEGIN {version}", "MSG_TYPE REQUEST", "MSG_ID 7 ANY_NDC", *lines, "STOP", ""])


@pytest.fixture
def ask(client):
    def post(*lines, version="IMS1.0", status=200):
        response = client.post("/autodrm/", message(*lines, version=version), "application/x-www-form-urlencoded")
        assert response.status_code == status
        return response.getvalue().decode("ascii")

    return post


@pytest.fixture
def north():
    station = add_station(elements=2)
    channels = [("NOR0", "BHZ"), ("NOR0", "BHN"), ("NOR0", "BHE"), ("NOR1", "BHZ")]
    for site, code in channels:
        element = Element.objects.get(code=site)
        Channel.objects.create(element=element, code=code, start=NOON, sampling_rate_hz=10, sensitivity=1e9, unit="m/s")
    traces = [
        Trace(
            network="XX",
            site=site,
            channel=code,
            start_s=NOON.timestamp() + first / 10,
            sampling_rate_hz=10.0,
            samples=COUNTS[first:stop],
        )
        for site, code in channels
        for first, stop in ((0, 200), (300, 1000))
    ]
    store_traces(traces, Reporter())
    return station


def stream(text):
    return obspy.read(io.BytesIO(text.encode()), "GSE2")


def rows(text, name):
    """The words of each line of a section, after its DATA_TYPE."""
    section = text.split(f"DATA_TYPE {name}")[1].split("DATA_TYPE")[0].removesuffix("STOP\n")
    return [line.split() for line in section.splitlines()[1:]]


def test_waveforms_are_the_archives_samples_in_every_format(north, ask):
    for version in "IMS1.0", "GSE2.0":
        for subformat in "CM6", "INT":
            text = ask(MINUTE, "STA_LIST north", f"WAVEFORM {version}:{subformat}", version=version)
            found = stream(text)
            assert text.startswith(f"BEGIN {version}\nMSG_TYPE DATA\nMSG_ID ")
            assert (text.splitlines()[3], text.splitlines()[-1]) == ("REF_ID 7 ANY_NDC", "STOP")
            assert [(one.stats.station, one.stats.channel) for one in found] == [("NOR0", "BHZ")] * 2 + [
                ("NOR1", "BHZ")
            ] * 2
            assert [one.data.tolist() for one in found[:2]] == [COUNTS[:200].tolist(), COUNTS[300:600].tolist()]
            assert found[1].stats.starttime == obspy.UTCDateTime("2019-01-01T12:00:30")
            gaps = [line.split()[2:] for line in text.splitlines() if line.startswith("OUT2")]
            assert gaps == [["12:00:20.000", code, "BHZ", "10.000"] for code in ("NOR0", "NOR1") if version == "IMS1.0"]


def test_a_waveform_is_cut_where_its_gain_changes_and_into_blocks(north, ask, monkeypatch):
    monkeypatch.setattr(waveforms, "_BLOCK_SAMPLES", 150)
    Channel.objects.create(
        element=Element.objects.get(code="NOR1"),
        code="BHZ",
        start=NOON + timedelta(seconds=40),
        sensitivity=2e9,
        unit="m/s",
    )
    found = stream(ask(MINUTE, "STA_LIST *1", "CHAN_LIST b?z", "WAVEFORM"))
    assert [(len(one), round(one.stats.calib * 2 * np.pi, 3)) for one in found] == [
        (150, 1),
        (50, 1),
        (100, 1),
        (150, 0.5),
        (50, 0.5),
    ]
    assert np.concatenate([one.data for one in found]).tolist() == [*COUNTS[:200], *COUNTS[300:600]]


def test_an_answer_can_be_ingested_by_another_arraywatch(north, ask, tmp_path):
    (tmp_path / "answer.msg").write_text(ask(MINUTE, "STA_LIST NOR1", "WAVEFORM").replace("NOR1", "SOU0"))
    south = add_station("SOUTH", elements=1)
    call_command("ingest", tmp_path / "answer.msg", "--strict")
    found = read_traces(south, NOON.timestamp(), NOON.timestamp() + 100, [])
    assert [one.samples.tolist() for one in found] == [COUNTS[:200].tolist(), COUNTS[300:600].tolist()]


def test_a_lost_file_is_a_gap_and_its_path_stays_here(north, ask, settings, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("portal"), "propagate", True)
    next(settings.ARCHIVE_ROOT.rglob("XX.NOR0..BHZ*")).unlink()
    text = ask(MINUTE, "STA_LIST NORTH", "WAVEFORM")
    assert {one.stats.station for one in stream(text)} == {"NOR1"}
    assert "Some waveforms of NOR0 BHZ could not be read" in text
    assert str(settings.ARCHIVE_ROOT) in caplog.text
    assert str(settings.ARCHIVE_ROOT) not in text


def test_event_waveforms_run_from_before_the_p_wave(north, ask):
    event = add_event(None, NOON + timedelta(seconds=60), latitude=69.5 - 85 / 111.5, longitude=25.5)  # 85 km away.
    found = stream(ask(f"EVENT_LIST {event.pk}", "STA_LIST NOR1", "RELATIVE_TO BULLETIN", "WAVEFORM"))
    assert found[0].stats.starttime - obspy.UTCDateTime(NOON) == pytest.approx(60 + 10 - 30, abs=0.2)


def test_stations_channels_responses_and_outages(north, ask):
    OutageNote.objects.create(station=north, start_s=NOON.timestamp() + 20, end_s=NOON.timestamp() + 30, cause="Strøm")
    add_station("SOUTH", latitude=-20, longitude=-179, elements=1)
    text = ask(
        "STA_LIST NORTH", "STATION", "CHAN_LIST BHE,BHN", "CHANNEL", "RESPONSE", MINUTE, "CHAN_LIST *Z", "OUTAGE"
    )
    assert [row[:4] for row in rows(text, "STATION")[1:]] == [
        ["XX", "NORTH", "hfa", "69.50000"], ["XX", "NOR0", "3C", "69.50000"], ["XX", "NOR1", "1C", "69.49100"],
    ]  # fmt: skip
    assert [[row[2], *row[6:]] for row in rows(text, "CHANNEL")[1:]] == [
        ["BHE", "90.0", "90.0", "10.000000", "2019/01/01"], ["BHN", "0.0", "90.0", "10.000000", "2019/01/01"],
    ]  # fmt: skip
    assert [float(row[3]) for row in rows(text, "RESPONSE") if row[0] == "CAL2"] == pytest.approx([1 / (2 * np.pi)] * 2)
    assert [row[1:] for row in rows(text, "OUTAGE")[2:]] == [
        [code, "BHZ", "2019/01/01", "12:00:20.000", "2019/01/01", "12:00:30.000", "10.000", "Strom"]
        for code in ("NOR0", "NOR1")
    ]
    assert [row[1] for row in rows(ask("LON 175 TO -175", "STATION"), "STATION")[1:]] == ["SOU0"]


def test_each_limit_of_a_bulletin_chooses_its_events(ask):
    north, south = add_station(), add_station("SOUTH")
    events = {
        "plain": add_event(north, NOON),
        "reviewed": add_event(south, NOON, grade="C", status="reviewed", depth_km=40, latitude=-20, longitude=179),
        "late": add_event(north, at("2019-01-02"), longitude=-179),
        "false": add_event(north, NOON, grade="C"),
        "rejected": add_event(north, NOON, grade="A", status="rejected"),
        "foreign": add_event(None, NOON, grade="", status="reference"),
    }
    for name, kind, value in ("plain", "ML", 1.996), ("reviewed", "ML", 1.0), ("reviewed", "mb", 4.0):
        Magnitude.objects.create(event=events[name], origin=events[name].preferred_origin, type=kind, value=value)
    names = {str(event.pk): name for name, event in events.items()}
    for lines, expected in {
        (DAY,): "plain reviewed",
        (DAY, "BULL_TYPE REVIEWED"): "reviewed",
        (DAY, "BULL_TYPE SEL3"): "plain",
        (DAY, "LAT TO 0"): "reviewed",
        ("TIME 2019/1/1 TO 2019/1/3", "LON 175 TO -175"): "reviewed late",
        (DAY, "DEPTH TO 30"): "plain",
        (DAY, "MAG 2 TO"): "plain",
        (DAY, "MAG 2 TO", "MAG_TYPE mb"): "reviewed",
        (DAY, "STA_LIST S*"): "reviewed",
        (f"EVENT_LIST {events['late'].pk},{events['rejected'].pk}",): "late",
        (DAY, "MAG 9 TO"): "",
    }.items():
        found = [line.split()[1] for line in ask(*lines, "BULLETIN").splitlines() if line.startswith("Event")]
        assert [names[key] for key in found] == expected.split(), lines


@pytest.mark.parametrize("version", ["IMS1.0", "GSE2.0"])
def test_obspy_reads_a_whole_answer_with_its_log(version, ask, tmp_path):
    add_event(add_station(simulated=True), NOON)
    (tmp_path / "answer").write_text(text := ask(DAY, "STA_LIST NORTH,WEST", "BULLETIN", version=version))
    (event,) = obspy.read_events(str(tmp_path / "answer"))
    assert [pick.time - event.origins[0].time for pick in event.picks] == [42, 81]
    assert "SIMULATED DATA: those of NORTH" in text
    assert "No station here matches WEST" in text


def test_arrivals_are_the_detections_in_seconds_per_degree(ask):
    add_event(add_station(), NOON)
    assert rows(ask(MINUTE, "ARRIVAL"), "ARRIVAL")[1][:9] == [
        "XX", "NORTH", "V1", "2019/01/01", "12:00:42.000", "Pn", "230.0", "13.9", "12.5",
    ]  # fmt: skip


def test_a_malformed_request_gets_only_an_error_log_that_names_its_line(north, ask):
    text = ask(MINUTE, "STA_LIST NORTH", "CHANLIST BHN", "WAVEFORM", status=400)
    assert text.split("ANY_NDC\n")[1].splitlines() == [
        "DATA_TYPE ERROR_LOG IMS1.0",
        " Error in line 6: CHANLIST BHN",
        "   *** This command is unknown here. Is it CHAN_LIST?",
        "STOP",
    ]


def test_a_refused_product_leaves_the_others_and_the_allowance_is_shared(north):
    lines = [MINUTE, "STA_LIST WEST", "WAVEFORM", "STA_LIST NORTH", "WAVEFORM", "STA_LIST NOR1", "WAVEFORM"]
    requests = read_requests(message(*lines) + message(MINUTE, "STA_LIST NOR1", "WAVEFORM"))
    answers = answering.prepare_answers(requests, Limits(samples=999, segments=99, events=0, rows=0))
    assert [[one.line.number for one in answer.problems] for answer in answers] == [[6, 8], [17]]
    text = "".join(answering.answer_text(answers))
    assert "past 999 samples" in text
    assert sum(map(len, stream(text))) == 500


def test_the_guide_comes_by_get_and_by_help_and_its_example_is_sound(client):
    guide = client.get("/autodrm/").content.decode()
    assert [one.name for one in read_requests(guide)[0].products] == ["WAVEFORM", "BULLETIN"]
    assert guide.split() == client.post("/autodrm/", "help", "text/plain").getvalue().decode().split()[10:-1]


def test_http_takes_an_upload_refuses_a_flood_and_needs_no_csrf_token(client, settings, mailoutbox):
    client.handler.enforce_csrf_checks = True
    upload = io.BytesIO(message("E-MAIL a@example.org", "STATION").encode())
    assert b"DATA_TYPE STATION" in client.post("/autodrm/", {"request": upload}).getvalue()
    flood = client.post("/autodrm/", "x" * (answering.MOST_BYTES + 1), "text/plain")
    assert (flood.status_code, b"1,000,000 bytes" in flood.content, mailoutbox) == (413, True, [])
    settings.PRIVATE = True
    assert client.post("/autodrm/", "help", "text/plain").status_code == 401


def autodrm(content, *words):
    out = io.StringIO()
    call_command(
        "autodrm", *words, stdin=io.BytesIO(content if isinstance(content, bytes) else content.encode()), stdout=out
    )
    return out.getvalue()


def mail(body=None, **headers):
    headers = {"From": "Ann <ann@example.org>", "Message-ID": "<1@example.org>"} | {
        name.replace("_", "-"): value for name, value in headers.items()
    }
    return "".join(f"{name}: {value}\n" for name, value in headers.items()) + f"\n{body or message('STATION')}"


def test_standard_input_takes_a_message_and_strict_fails_on_an_error():
    assert "DATA_TYPE STATION" in autodrm(message("STATION").encode("utf-16"))
    assert "Error in line 4: WAVEFROM" in autodrm(message("WAVEFROM"))
    with pytest.raises(ArraywatchError, match="--strict"):
        autodrm(message("WAVEFROM"), "--strict")


def mime_mails():
    from email.message import EmailMessage

    def made(text, **options):
        one = EmailMessage()
        one["From"], one["Subject"] = "Åse <ase@example.org>", "Data"
        one.set_content(text, **options)
        return one

    request = message("STA_LIST " + ",".join(["NOR1"] * 30), "STATION")
    both, attached = made(f"Hei på deg\n{request}", cte="quoted-printable"), made("See the file.")
    both.add_alternative(f"<pre>{request}</pre>", subtype="html")
    attached.add_attachment(request.encode(), "application", "octet-stream", filename="request.txt")
    html = made("<div>" + request.replace("\n", "</div><div>").replace(" ", "&nbsp;"), subtype="html")
    flowed = made(request.replace("STA_LIST ", "STA_LIST \n"), params={"format": "flowed"})
    return [both, attached, html, flowed, made(request, cte="base64", charset="utf-16")]


@pytest.mark.slow
@pytest.mark.parametrize("letter", mime_mails())
def test_a_request_is_found_once_in_any_kind_of_mail(letter):
    add_station()
    text = autodrm(b"From ase@example.org  Tue Jan  1 12:00:00 2019\n" + letter.as_bytes())
    assert (text.count("BEGIN"), [row[1] for row in rows(text, "STATION")[1:]]) == (1, ["NOR1"])


def test_the_answer_is_mailed_as_an_automatic_reply_and_is_itself_never_answered(north, mailoutbox):
    assert (
        autodrm(mail(message(MINUTE, "STA_LIST NOR1", "WAVEFORM", "HELP"), Auto_Submitted="auto-generated"), "--mail")
        == ""
    )
    (sent,) = mailoutbox
    assert (sent.to, sent.subject, sent.extra_headers["In-Reply-To"]) == (
        ["ann@example.org"],
        "AutoDRM answer 7 ANY_NDC",
        "<1@example.org>",
    )
    assert stream(sent.body)[0].data.tolist() == COUNTS[:200].tolist()
    autodrm(sent.message().as_bytes(), "--mail")
    autodrm(mail(sent.body), "--mail")  # As from a gateway that drops the headers.
    assert len(mailoutbox) == 1


@pytest.mark.parametrize(
    ("content", "recipient"),
    [
        (mail(message("E-MAIL data@Example.org", "STATION")), "data@Example.org"),
        (mail(message("E-MAIL stranger@example.net", "STATION")), "ann@example.org"),
        (mail(Reply_To="stranger@example.net"), "ann@example.org"),
        (mail(" ", Subject="help"), "ann@example.org"),
        (mail("x" * 2_000_000), "ann@example.org"),
        (message("E-MAIL data@example.net", "STATION"), "data@example.net"),
        (message("STATION"), None),
        (mail(Auto_Submitted="auto-replied"), None),
        (mail("I am away.", Auto_Submitted="auto-generated"), None),
        (mail(Precedence="bulk"), None),
        (mail(List_Id="<all.example.org>"), None),
        (mail(Return_Path="<>"), None),
        (mail(From="MAILER-DAEMON@example.org"), None),
        (mail(From="arraywatch@localhost"), None),
        (mail(From="(" * 5000), None),
        (mail(From="\xff\x00 <>"), None),
        (mail(Content_Type="multipart/report; boundary=x"), None),
        ("From MAILER-DAEMON  Tue Jan  1 12:00:00 2019\n" + mail(), None),
    ],
    ids=lambda value: f"{len(value or '')}",
)
def test_whom_a_mail_is_answered_to(content, recipient, mailoutbox):
    autodrm(content, "--mail")
    assert [one.to for one in mailoutbox] == ([[recipient]] if recipient else [])
    assert DataRequest.objects.count() == len(mailoutbox)


def test_one_mailbox_gets_only_so_many_answers_an_hour(mailoutbox, monkeypatch):
    monkeypatch.setattr("portal.exchange.autodrm.mail.MOST_ANSWERS_AN_HOUR", 2)
    for sender in "ann", "Ann+1", "ann+2", "bob":
        autodrm(mail(From=f"{sender}@example.org"), "--mail")
    DataRequest.objects.update(received=NOON)
    autodrm(mail(), "--mail")
    assert [one.to[0].partition("@")[0] for one in mailoutbox] == ["ann", "Ann+1", "bob", "ann"]


def test_a_private_portal_mails_only_those_that_are_allowed(settings, mailoutbox):
    settings.PRIVATE = True
    with pytest.raises(CommandError, match="--allow"):
        autodrm(mail(), "--mail")
    for pattern in "*@example.net", "*@EXAMPLE.org":
        autodrm(mail(), "--mail", "--allow", pattern)
    assert len(mailoutbox) == 1


def test_a_mail_that_cannot_be_sent_is_left_for_the_mail_server_to_try_again(monkeypatch):
    def refuse(*_):
        raise ConnectionRefusedError("refused")

    monkeypatch.setattr("django.core.mail.backends.locmem.EmailBackend.send_messages", refuse)
    with pytest.raises(CommandError, match="could not be mailed: refused") as caught:
        autodrm(mail(), "--mail")
    assert (caught.value.returncode, DataRequest.objects.count()) == (75, 0)


@pytest.mark.slow
def test_requests_are_counted_by_month_for_the_report(north, ask, client):
    for time, lines in (
        ("2019-01-31T23:59:59", (MINUTE, "STA_LIST NOR0,NOR1", "WAVEFORM", "WAVEFORM")),
        ("2019-03-01", (MINUTE, "STA_LIST NORTH", "WAVEFORM", "BULLETIN")),
        ("2019-03-02", ("STATION", "STA_LIST WEST", "STATION")),
        ("2019-04-01", ("STATION",)),
    ):
        ask(*lines)
        DataRequest.objects.filter(pk=DataRequest.objects.latest("pk").pk).update(received=at(time))

    def table(name):
        lines = client.get(f"/statistics/{name}.csv?start=2019-01-01&end=2019-04-01").getvalue().decode().splitlines()
        return [line.split(",")[:-1] for line in lines[1:]]

    assert [[row[0], *map(int, row[3:])] for row in table("requests")] == [
        ["2019-01", 1, 1, 0, 0], ["2019-02", 0, 0, 0, 0], ["2019-03", 2, 1, 1, 1], ["all", 3, 2, 1, 1],
    ]  # fmt: skip
    assert table("requesters") == [["NORTH", "ANY_NDC", month, "1"] for month in ("2019-01", "2019-03")]
    assert b"AutoDRM requests" in client.get("/report/?start=2019-01-01&end=2019-02-01").getvalue()
    assert b"AutoDRM requests" not in client.get("/statistics/?start=2019-02-01&end=2019-03-01").getvalue()
