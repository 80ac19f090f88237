from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.formats.drm_answers import error_section
from processing.formats.drm_limits import LIMITS, matches
from processing.formats.drm_requests import MOST_MESSAGES, MOST_PRODUCTS, PRODUCTS, read_requests

TIME = "TIME 1999/7/6 1:45 TO 1999/7/6 2:00"


def read(*lines, version="IMS1.0"):
    (request,) = read_requests("\n".join([f"BEGIN {version}", "MSG_TYPE REQUEST", "MSG_ID 7 ANY_NDC", *lines, "STOP"]))
    return request


def test_limits_hold_for_later_products_until_they_are_changed():
    request = read(
        "e-mail <Name@example.org>", TIME.lower(), "sta_list arces, \\", "  SP?0,NO\\", "A", "", "% a comment",
        "DEPTH TO 30", "MAG 2.5 TO", "LON 175 TO 185", "waveform ims1.0:int", "STA_LIST",
        "BULL_TYPE IDC_REB", "BULLETIN",
    )  # fmt: skip
    waveform, bulletin = request.products
    assert (request.id, request.source, request.address, request.problems) == ("7", "ANY_NDC", "Name@example.org", [])
    assert (waveform.subformat, waveform.line.number, waveform.environment.stations) == (
        "INT",
        14,
        ("ARCES", "SP?0", "NOA"),
    )
    later = bulletin.environment
    assert later.time == (datetime(1999, 7, 6, 1, 45, tzinfo=UTC), datetime(1999, 7, 6, 2, tzinfo=UTC))
    assert (later.stations, later.bulletin_type) == ((), "REVIEWED")
    assert (later.depth_km, later.magnitude, later.longitude) == ((None, 30), (2.5, None), (175, -175))


@pytest.mark.parametrize(
    ("version", "line", "expected"),
    [
        ("GSE2.0", "WAVEFORM", ("GSE2.0", "CM6")),
        ("GSE2.0", "WAVEFORM GSE2.0 INT", ("GSE2.0", "INT")),
        ("IMS1.0", "WAVEFORM GSE2.0", ("GSE2.0", "CM6")),
        ("IMS1.0", "WAVEFORM :INT", ("IMS1.0", "INT")),
        ("IMS1.0", "BULLETIN IMS1.0:short", ("IMS1.0", "SHORT")),
        ("IMS1.0", "ARRIVAL:AUTOMATIC IMS1.0", ("IMS1.0", "")),
    ],
)
def test_a_product_names_its_format_in_either_standards_way(version, line, expected):
    (product,) = read(TIME, "STA_LIST A", line, version=version).products
    assert (product.version, product.subformat) == expected


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("TIME 94/03/01 TO 94/03/02", "'94/03/01' is not a time"),
        ("TIME 2019/02/30 TO 2019/03/02", "is not a time"),
        ("TIME 2019/01/01 25:00 TO 2019/03/02", "is not a time"),
        ("TIME 2019/01/01 TO 2019/01/01", "later than the start"),
        ("TIME 2019/01/01", "a start and an end"),
        ("LAT 60 TO 91", "'91' is not a number from -90 to 90"),
        ("MAG nan TO 3", "not a number"),
        ("DEPTH 30 TO 10", "lower limit first"),
        ("MAG 3", "Give a range"),
        ("STALIST A", "Is it STA_LIST?"),
        ("STA_LIST ,", "empty"),
        ("EVENT_LIST 1,x", "'X' is not an event's number"),
        ("BULL_TYPE GAMMA", "Use REVIEWED"),
        ("WAVEFORM IMS1.0:AU6", "not given as AU6"),
        ("BULLETIN IMS1.0:long", "not given as LONG"),
        ("MSG_TYPE SUBSCRIPTION", "Only MSG_TYPE REQUEST"),
        ("E-MAIL a@example.org, b@example.org", "one address"),
    ],
)
def test_a_bad_line_is_named_and_nothing_is_answered(line, words):
    request = read(TIME, "STA_LIST A", "", line, "WAVEFORM")
    log = "".join(error_section(request.version, request.problems))
    assert (len(request.problems), request.products) == (1, [])
    assert f"Error in line 7: {line}\n" in log
    assert words in log


@pytest.mark.parametrize(
    ("text", "number", "words"),
    [
        ("", 1, "starts with BEGIN"),
        ("\nSend me data", 2, "starts with BEGIN"),
        ("BEGIN IMS9\nSTATION\nSTOP", 1, "Write BEGIN IMS1.0"),
        ("BEGIN IMS1.0\r\nSTATION\r\n", 2, "without STOP"),
        ("BEGIN IMS1.0\nSTOP", 2, "asks for nothing"),
        ("BEGIN IMS1.0\nBULLETIN\nSTOP", 2, "needs a TIME line"),
        (f"BEGIN IMS1.0\n{TIME}\nWAVEFORM\nSTOP", 3, "needs a STA_LIST"),
        ("BEGIN IMS1.0\nTIME x\nBULLETIN\nSTOP", 2, "a start and an end"),
        ("BEGIN IMS1.0\n" + "STATION\n" * 500 + "STOP", MOST_PRODUCTS + 2, "may ask for"),
    ],
)
def test_a_broken_frame_gets_one_error(text, number, words):
    ((problem,),) = (request.problems for request in read_requests(text))
    assert problem.line.number == number
    assert words in problem.cause


def test_messages_are_found_among_other_words_up_to_a_limit():
    message = "begin gse2.0\nstation\nstop\nBegin with these, please.\n"
    assert [len(one.products) for one in read_requests("Dear AutoDRM,\n" + 2 * message)] == [1, 1]
    assert [len(one.products) for one in read_requests(50 * message)] == [1] * MOST_MESSAGES + [0]


@pytest.mark.parametrize("text", ["help", " Please help!\n-- \nA. Name", "BEGIN IMS1.0\nHELP\nSTOP"])
def test_help_needs_no_frame(text):
    assert [one.name for one in read_requests(text)[0].products] == ["HELP"]


def test_a_request_that_an_answer_quotes_is_not_read():
    (answer,) = read_requests("BEGIN IMS1.0\nMSG_TYPE DATA\nDATA_TYPE LOG\n BEGIN IMS1.0\n STATION\n STOP\nSTOP")
    assert (answer.type, answer.products) == ("DATA", [])


def test_wildcards_are_only_the_star_and_the_question_mark():
    assert matches(["AR?0", "*Z"], "ara0")
    assert matches(["--"], "")
    assert not matches(["AR[A]0", "AR"], "ARA0")


WORDS = st.sampled_from(
    [*LIMITS, *PRODUCTS, "TO", "2019/1/1", "24:00", "1e999", ":", "\\", "BEGIN", "STOP", "MSG_ID", "٣"]
)


@given(st.lists(st.lists(WORDS | st.text(max_size=5), max_size=4).map(" ".join), max_size=8))
def test_any_text_gives_products_or_problems_with_true_line_numbers(lines):
    text = "\n".join(["BEGIN IMS1.0", *lines, "STOP"])
    for request in read_requests(text):
        assert bool(request.products) != bool(request.problems)
        assert all(1 <= one.line.number <= len(text.splitlines()) for one in request.problems)
        assert "".join(error_section(request.version, request.problems)).isascii()
