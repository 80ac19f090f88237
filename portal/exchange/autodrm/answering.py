"""Answering the request messages in a text."""

import secrets
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from django.template.loader import render_to_string
from django.utils import timezone

from portal.exchange.autodrm import bulletins, stations, waveforms
from portal.exchange.autodrm.order import LIMITS, MAIL_LIMITS, Limits, Order
from portal.exchange.exporting import short_agency
from portal.exchange.writing import in_pieces
from portal.stations.models import Station
from portal.statistics.data_requests import count_request
from processing.errors import ParameterError
from processing.formats.drm_answers import STOP, error_section, log_section, opening
from processing.formats.drm_requests import MOST_MESSAGES, MOST_PRODUCTS, Line, Problem, Product, Request

MOST_BYTES = 1_000_000


@dataclass(kw_only=True)
class Answer:
    """To one message. Its sections have been checked and sized, but are only made as `lines` is read."""

    request: Request
    order: Order
    problems: list[Problem]
    sections: list[Iterator[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    waveform_stations: set[Station] = field(default_factory=set)

    def lines(self) -> Iterator[str]:
        """The logs go first, because ObsPy takes all that follows a bulletin for a part of it."""
        version, message_id = self.request.version, f"{timezone.now():%Y%m%d%H%M%S}{secrets.token_hex(3)}"
        yield opening(self.request, message_id, short_agency())
        yield from log_section(version, self.notes)
        yield from error_section(version, self.problems)
        self.order.notes.clear()
        for section in self.sections:
            yield from section
        yield from log_section(version, self.order.notes)
        yield STOP


def prepare_answers(requests: Sequence[Request], limits: Limits = LIMITS) -> list[Answer]:
    order = Order(limits)
    return [_answer(request, order) for request in requests]


def count_answers(answers: Sequence[Answer], sender: str = "", recipient: str = "") -> None:
    """For the period report. `sender` and `recipient` are the addresses of a mail and of its answer."""
    for answer in answers:
        request = answer.request
        count_request(
            requester=request.source or (sender or request.address).rpartition("@")[2],
            products={one.name for one in request.products},
            stations=answer.waveform_stations,
            failed=bool(answer.problems),
            recipient=recipient,
        )


def answer_requests(requests: Sequence[Request], sender: str = "") -> list[Answer]:
    """Prepared and counted."""
    count_answers(answers := prepare_answers(requests), sender)
    return answers


def too_long() -> Request:
    cause = f"A request may be {MOST_BYTES:,} bytes long. Send it in parts, and without other attachments."
    return Request(framed=False, problems=[Problem(Line(1, ""), cause)])


def answer_text(answers: Sequence[Answer]) -> Iterator[str]:
    return in_pieces(line for answer in answers for line in answer.lines())


def guide() -> str:
    context = {
        "agency": short_agency(),
        "limits": [f"{name:10}{most:>13,}{getattr(MAIL_LIMITS, name):>13,}" for name, most in vars(LIMITS).items()],
        "most_bytes": f"{MOST_BYTES:,}",
        "most_messages": MOST_MESSAGES,
        "most_products": MOST_PRODUCTS,
        "most_events": waveforms.MOST_EVENTS,
        "most_days": stations.LONGEST_OUTAGE_REPORT_DAYS,
    }
    return render_to_string("autodrm/guide.txt", context)


def _help_product(product: Product, order: Order) -> Iterator[str]:
    return iter([f"DATA_TYPE LOG {product.version}\n", *(f" {line}".rstrip() + "\n" for line in guide().splitlines())])


_PRODUCTS: dict[str, Callable[[Product, Order], Iterator[str]]] = {
    "WAVEFORM": waveforms.waveform_product,
    "STATION": stations.station_product,
    "CHANNEL": stations.channel_product,
    "RESPONSE": stations.response_product,
    "OUTAGE": stations.outage_product,
    "BULLETIN": bulletins.bulletin_product,
    "ARRIVAL": bulletins.arrival_product,
    "HELP": _help_product,
}


def _answer(request: Request, order: Order) -> Answer:
    """A product that is refused does not stop the others, and gives back all of the allowance but the segments.

    Those stand for the work of looking, which has been done.
    """
    answer = Answer(request=request, order=order, problems=list(request.problems))
    order.notes.clear()
    order.waveform_stations.clear()
    for product in request.products:
        before = dict(order.left)
        try:
            answer.sections.append(_PRODUCTS[product.name](product, order))
        except ParameterError as error:
            order.left = before | {"segments": order.left["segments"]}
            answer.problems.append(Problem(product.line, str(error)))
    simulated = ", ".join(Station.objects.filter(simulated=True).values_list("code", flat=True))
    if simulated and answer.sections:
        answer.notes.append(f"SIMULATED DATA: those of {simulated} were not recorded.")
    answer.notes += order.notes
    answer.waveform_stations |= order.waveform_stations
    return answer
