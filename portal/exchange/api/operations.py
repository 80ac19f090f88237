"""What every address shares. One declaration both checks a request and describes it for OpenAPI."""

import io
from collections.abc import Callable, Mapping
from functools import wraps
from typing import IO, Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse, extend_schema
from rest_framework.authentication import BaseAuthentication
from rest_framework.decorators import action
from rest_framework.exceptions import NotAuthenticated, NotFound, ParseError, PermissionDenied, ValidationError
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import JSONParser
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.serializers import Serializer
from rest_framework.viewsets import ViewSet

from portal.accounts.rates import spend
from portal.accounts.roles import Role, has_role
from portal.exchange.api.errors import answer_error
from portal.exchange.api.shapes import Shape, ref
from portal.exchange.filters import Filters
from portal.exchange.parameters import LARGEST_ID, Parameter
from portal.memory import make_room_for_json
from portal.stations.models import Station
from portal.statistics.sections import TABLES

Answers = Mapping[Any, Shape | None]  # By status, or by status and media type.
Handler = Callable[..., HttpResponseBase]

JSON = "application/json"
ID_PATTERN, CODE_PATTERN = "[0-9]{1,18}", r"[^/\x00]+"

_ID = {"type": "integer", "minimum": 1, "maximum": LARGEST_ID}
_IN_PATH: dict[str, Shape] = {
    "id": _ID,
    "number": _ID,
    "code": {"type": "string"},
    "day": {"type": "string", "format": "date"},
    "table": {"type": "string", "enum": list(TABLES)},
}
_MEANINGS = {
    200: "The answer.",
    201: "It was made.",
    202: "It will be done.",
    204: "There are no data.",
    302: "The event was merged into another, which Location names.",
    400: "A parameter or a field is unknown, repeated or malformed, and named. Or `detail` says why it cannot be done.",
    401: "The token is unknown, or there is none and one is needed.",
    403: "The token's user lacks the role.",
    404: "There is no such thing.",
    409: "Someone has changed it since the version that was given. Nothing was saved.",
    410: "The event was withdrawn.",
    415: "The body is not JSON.",
    429: "Too many requests. Retry-After gives the seconds to wait.",
}


class TokenAuthentication(BaseAuthentication):
    """The middleware has checked the token. A session does not count, so that no other site can make a write."""

    def authenticate(self, request: Request) -> Any:
        token = getattr(request._request, "token", None)
        return token and (token.user, token)

    def authenticate_header(self, request: Request) -> str:
        return 'Bearer realm="arraywatch"'


class _Parser(JSONParser):
    def parse(self, stream: IO[bytes], *args: Any, **options: Any) -> Any:
        make_room_for_json(len(body := stream.read()))
        try:
            return super().parse(io.BytesIO(body), *args, **options)
        except RecursionError:
            raise ParseError("The JSON is nested too deeply.") from None


class _Renderer(JSONRenderer):
    ensure_ascii = True  # An error may quote half a surrogate pair, which UTF-8 cannot hold.


class _IgnoreAccept(DefaultContentNegotiation):
    """`format` chooses the format."""

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], JSON


class Resource(ViewSet):
    authentication_classes = [TokenAuthentication]
    parser_classes = [_Parser]
    renderer_classes = [_Renderer]
    content_negotiation_class = _IgnoreAccept
    lookup_field, lookup_value_regex = "id", ID_PATTERN

    def get_exception_handler(self) -> Any:
        return answer_error


class Query:
    """The parameters of one request, once checked. One that was not given is None."""

    def __init__(self, filters: type[Filters], request: Request) -> None:
        _refuse_other_parameters(request, *filters.base_filters)
        self._filters = filters(request.query_params, Station.objects.none())
        if not self._filters.is_valid():
            raise ValidationError(self._filters.errors)

    def __getitem__(self, name: str) -> Any:
        return self._filters.form.cleaned_data.get(name)

    def filtered(self, rows: QuerySet[Any]) -> Any:
        return self._filters.filter_queryset(rows)


def with_options(filters: type[Filters] = Filters, /, **options: Parameter) -> type[Filters]:
    """These filters, and parameters that choose no rows."""
    for option in options.values():
        option.method = "later"
    return type("Options", (filters,), options)


def operation(
    name: str,
    summary: str,
    answers: Answers,
    *,
    query: type[Filters] = Filters,
    path: tuple[str, ...] = (),
    body: type[Serializer] | None = None,
    role: Role | None = None,
    cost: str = "costly",
) -> Callable[[Handler], Handler]:
    """Decorates a view's method, whose docstring goes into the schema.

    After the request it gets a Query, then the checked body if it takes one, and then the parts of its `path`.
    `cost` is the kind of rate limit that it counts against.
    """

    def decorate(handler: Handler) -> Handler:
        @wraps(handler)
        def checked(view: Resource, request: Request, **parts: str) -> HttpResponseBase:
            if role:
                _require(role, request)
            spend(request._request, cost)
            given: list[Any] = [Query(query, request)]
            if body:
                (message := body(data=request.data)).is_valid(raise_exception=True)
                given.append(message.validated_data)
            return handler(view, request, *given, *(parts[one] for one in path))

        errors = [400, 401, *[403] * bool(role), *[404] * bool(path), *[415] * bool(body), 429]
        shapes: Answers = {**{status: ref("Problems" if status == 400 else "Error") for status in errors}, **answers}
        description = " ".join([*(handler.__doc__ or "").split(), *[f"Needs the role of {role}."] * bool(role)])
        return extend_schema(
            operation_id=name,
            summary=summary,
            description=description or " ",  # Without one, it would take that of the class.
            parameters=[
                *(OpenApiParameter(one, _IN_PATH[one], OpenApiParameter.PATH) for one in path),
                *(_described(key, parameter) for key, parameter in query.base_filters.items()),
            ],
            request=body,
            responses={
                key: OpenApiResponse(shape, _MEANINGS[key if isinstance(key, int) else key[0]])
                for key, shape in shapes.items()
            },
            auth=[{"token": []}] if role else [{}, {"token": []}],  # type: ignore[list-item]
        )(checked)

    return decorate


def nested(method: str, **options: Any) -> Callable[[Any], Handler]:
    """Gives an operation an address below its object's. The framework's `action` would drop its description."""

    def decorate(handler: Any) -> Handler:
        return action([method], detail=True, **options, **handler.kwargs)(handler)  # type: ignore[list-item]

    return decorate


def find(rows: QuerySet[Any], what: str, **lookup: Any) -> Any:
    if (row := rows.filter(**lookup).first()) is None:
        raise NotFound(f"There is no {what} {', '.join(map(str, lookup.values()))}.")
    return row


def _require(role: Role, request: Request) -> None:
    if request.auth is None:
        raise NotAuthenticated("A write needs the header 'Authorization: Bearer KEY', with a token from /account/.")
    if not has_role(request.user, role):
        raise PermissionDenied(f"This needs the role of {role}. An administrator can grant it.")


def _refuse_other_parameters(request: Request, *known: str) -> None:
    """A misspelt filter must not pass for no filter."""
    remedy = f"Use {', '.join(known)}." if known else "This address takes none."
    problems = {}
    for name, values in request.query_params.lists():
        if name not in known:
            problems[name] = [f"There is no such parameter. {remedy}"]
        elif len(values) > 1:
            problems[name] = ["Give this parameter only once."]
    if problems:
        raise ValidationError(problems)


def _described(name: str, parameter: Parameter) -> OpenApiParameter:
    listed: dict[str, Any] = {"style": "form", "explode": False} if parameter.schema["type"] == "array" else {}
    return OpenApiParameter(
        name, parameter.schema, description=parameter.meaning, required=parameter.extra["required"], **listed
    )
