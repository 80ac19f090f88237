"""Taking a request out of a mail, and mailing the answer without starting a loop."""

import codecs
import email
import email.policy
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from email.message import Message
from email.parser import BytesHeaderParser
from email.utils import parseaddr
from fnmatch import fnmatchcase
from html import unescape
from itertools import count
from typing import IO, Any

from django.conf import settings
from django.core.mail import EmailMessage

from portal.exchange.autodrm.answering import MOST_BYTES, answer_text, count_answers, prepare_answers, too_long
from portal.exchange.autodrm.order import MAIL_LIMITS
from portal.statistics.data_requests import answers_in_last_hour
from processing.errors import ArraywatchError
from processing.formats.columns import ascii_text
from processing.formats.drm_requests import Line, Problem, Request, capped, plain_address, read_requests
from processing.formats.text import decode

MOST_ANSWERS_AN_HOUR = 100
MOST_PARTS = 30

_HEADER = re.compile(rb"From [^\r\n]*\d\d:\d\d|[A-Za-z][\w-]*:[ \t]")
_ROBOTS = re.compile(
    r"(mailer-daemon|postmaster|no-?reply|do-?not-?reply|bounces?|owner-.*|.*-(request|bounces))([+@].*)"
)
_NO_CHARSETS = ("punycode", "idna", "unicode-escape", "raw-unicode-escape")  # Python has them, and some are slow.
_LOOP_MARK = "arraywatch-autodrm"
_DEEPEST_PART = 10
_LONGEST_HEADER = 1000


class UnansweredError(Exception):
    """A mail must be dropped in silence. Its message says why."""


class _TooManyParts(Exception):
    pass


class _ShortHeaders(email.policy.Compat32):
    """The time that it takes to read a header's parameters grows with the square of its length."""

    def header_source_parse(self, sourcelines: list[str]) -> tuple[str, str]:
        name, value = super().header_source_parse(sourcelines)
        return name, value[:_LONGEST_HEADER]


@dataclass(frozen=True)
class Letter:
    """The requests in an input. `headers` is None if that was no mail."""

    requests: list[Request]
    headers: Message | None = None

    def header(self, name: str) -> str:
        return " ".join(str(self.headers.get(name, "")).split()) if self.headers is not None else ""

    def address(self, name: str) -> str:
        text = self.header(name)
        # The parser calls itself for each comment or group inside another.
        return plain_address(parseaddr(text)[1]) if text.count("(") + text.count(":") <= _DEEPEST_PART else ""


def read_input(source: IO[bytes]) -> Letter:
    """One that is too long is read to its end all the same, so that its writer meets no broken pipe."""
    content = source.read(MOST_BYTES + 1)
    if len(content) <= MOST_BYTES:
        return read_letter(content)
    while source.read(MOST_BYTES):
        pass
    start = read_letter(content)
    return start if start.requests[0].type == "DATA" else Letter([too_long()], start.headers)


def read_letter(content: bytes) -> Letter:
    """A mail may have its requests in its text or in attachments. Lines are counted from the start of that part."""
    try:
        mail = _parse(content) if _HEADER.match(content) else None
    except _TooManyParts:
        cause = f"A mail may have {MOST_PARTS} parts. Send the request without other attachments."
        headers = BytesHeaderParser(policy=_ShortHeaders()).parsebytes(content)
        return Letter([Request(framed=False, problems=[Problem(Line(1, ""), cause)])], headers)
    if mail is None or not any(name in mail for name in ("From", "To", "Subject", "Content-Type")):
        return Letter(read_requests(decode(content)))
    parts = [read_requests(text) for text in _texts(mail)]
    if framed := [request for requests in parts for request in requests if request.framed]:
        return Letter(capped(framed), mail)
    parts.append(read_requests(str(mail.get("Subject", ""))))
    return Letter(next((requests for requests in parts if requests[0].products), parts[0]), mail)


def _parse(content: bytes) -> Message:
    made = count()

    def new_part(**options: Any) -> Message:
        if next(made) > MOST_PARTS + 1:  # The parser makes one to try this function, and one for the whole.
            raise _TooManyParts
        return Message(**options)

    return email.message_from_bytes(content, new_part, policy=_ShortHeaders())


def _texts(part: Message, depth: int = 0) -> Iterator[str]:
    """Of alternatives only the first, which is the plainest. A mail inside a mail is someone else's."""
    kind = part.get_content_type()
    if part.is_multipart():
        inner = [one for one in part.get_payload() if isinstance(one, Message)]
        if kind.startswith("multipart/") and depth < _DEEPEST_PART:
            for one in inner[:1] if kind == "multipart/alternative" else inner:
                yield from _texts(one, depth + 1)
    elif kind.startswith("text/") or kind == "application/octet-stream":
        content = part.get_payload(decode=True)
        assert isinstance(content, bytes)
        try:
            charset = codecs.lookup(part.get_content_charset() or "").name
            text = decode(content) if charset in _NO_CHARSETS else content.decode(charset)
        except (LookupError, ValueError):
            text = decode(content)
        if str(part.get_param("format", "")).lower() == "flowed":
            joint = "" if str(part.get_param("delsp", "")).lower() == "yes" else " "
            text = re.sub(r"(?<=\S) \r?\n", joint, text)
        yield _without_tags(text) if kind == "text/html" else text


def _without_tags(html: str) -> str:
    broken = re.sub(r"<(br|/?p|/?div|/?pre|/?li|/?tr)\b[^<>]*>", "\n", html, flags=re.IGNORECASE)
    return unescape(re.sub(r"<[^<>]*>", "", broken))


def mail_answer(letter: Letter, allowed: Sequence[str] = ()) -> str:
    """Returns the address that it went to. Raises UnansweredError for a mail that must get no answer."""
    sender = letter.address("From") if letter.headers is not None else letter.requests[0].address
    asked = next((one.address for one in letter.requests if one.address), "") or letter.address("Reply-To") or sender
    # Otherwise anyone could have megabytes sent to a stranger.
    recipient = asked if _domain(asked) == _domain(sender) else sender
    _check(letter, sender, recipient, allowed)
    answers = prepare_answers(letter.requests, MAIL_LIMITS)
    if recipient != asked:
        answers[0].notes.append(f"This answer goes to the sender, because {asked} is in another domain.")
    headers = {"Auto-Submitted": "auto-replied", "X-Auto-Response-Suppress": "All", "X-Loop": _LOOP_MARK}
    if re.fullmatch(r"<[!-;=?-~]{1,250}>", original := letter.header("Message-ID")):
        headers |= {"In-Reply-To": original, "References": original}
    subject = ascii_text(f"AutoDRM answer {letter.requests[0].id} {letter.requests[0].source}", 70)
    message = EmailMessage(subject, "".join(answer_text(answers)), to=[recipient], headers=headers)
    try:
        message.send()
    except OSError as error:
        raise ArraywatchError(f"The answer to {recipient} could not be mailed: {error}. Check EMAIL_URL.") from None
    count_answers(answers, sender, recipient)  # Not before, or each new try of the mail server would count.
    return recipient


def _check(letter: Letter, sender: str, recipient: str, allowed: Sequence[str]) -> None:
    """After RFC 3834. A program may send requests, so a mail that one made is answered if it is plainly a request."""
    submitted = letter.header("Auto-Submitted").partition(";")[0].strip().lower()
    envelope = letter.headers.get_unixfrom() or "" if letter.headers is not None else ""
    own = parseaddr(settings.DEFAULT_FROM_EMAIL)[1].lower()
    reasons = {
        "it names no address to answer to": not recipient,
        "it is a data message, not a request": any(one.type == "DATA" for one in letter.requests),
        "it is an automatic reply": submitted == "auto-replied" or letter.header("X-Autoreply"),
        "it is an automatic mail without a request": submitted not in ("", "no")
        and not any(one.type == "REQUEST" for one in letter.requests),
        "it has been here before": letter.headers is not None
        and any(_LOOP_MARK in str(one) for one in letter.headers.get_all("X-Loop", [])),
        "it is a bounce": letter.header("Return-Path") == "<>"
        or envelope.upper().startswith("FROM MAILER-DAEMON")
        or letter.header("Content-Type").lower().startswith("multipart/report"),
        "it is from a list": letter.header("List-Id")
        or letter.header("Precedence").lower() in ("bulk", "junk", "list"),
        "its address is a robot's": any(_ROBOTS.fullmatch(one.lower()) for one in (sender, recipient)),
        "its address is our own": recipient.lower() in (own, letter.address("Delivered-To").lower()),
        "--allow does not name its sender": allowed
        and not any(fnmatchcase(sender.lower(), pattern.lower()) for pattern in allowed),
    }
    if reason := next((reason for reason, holds in reasons.items() if holds), None):
        raise UnansweredError(reason)
    if answers_in_last_hour(recipient) >= MOST_ANSWERS_AN_HOUR:
        raise UnansweredError(f"{recipient} has had {MOST_ANSWERS_AN_HOUR} answers in the last hour")


def _domain(address: str) -> str:
    return address.rpartition("@")[2].lower()
