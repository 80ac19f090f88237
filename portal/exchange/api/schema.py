"""The OpenAPI schema, and the page that shows it."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe
from drf_spectacular.extensions import OpenApiSerializerExtension
from drf_spectacular.renderers import OpenApiJsonRenderer2, OpenApiYamlRenderer
from drf_spectacular.utils import extend_schema
from drf_spectacular.views import SpectacularAPIView
from rest_framework.exceptions import ValidationError
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.request import Request

from portal.accounts.rates import heavy
from portal.exchange.api import master_shapes, network_shapes, result_shapes, structure_shapes
from portal.exchange.api.shapes import many, number, record, text, word
from portal.json_fields import Strict

_DESCRIPTION = (
    "Detections, events and bulletins of seismic arrays. Times are ISO 8601 in UTC, and what is unknown is null. "
    "Reading needs no token unless the portal is private. Writing needs one, from /account/."
)
_POINT = record(type=word(["Point"]), coordinates=many(number(), "Longitude and latitude."))
_PROPERTIES = {"type": "object", "additionalProperties": True, "description": "The fields of the JSON object."}
_FEATURE = record(type=word(["Feature"]), id={"type": ["integer", "string"]}, geometry=_POINT, properties=_PROPERTIES)
_SHAPES = {
    "Error": record(detail=text()),
    "Problems": {
        "type": "object",
        "description": "A list of messages under the name of each parameter or field at fault, or else `detail`.",
        "additionalProperties": {"type": ["array", "object", "string"]},
    },
    "FeatureCollection": record(type=word(["FeatureCollection"]), features=many(_FEATURE)),
}


class _StrictMessages(OpenApiSerializerExtension):
    target_class, match_subclasses = Strict, True

    def map_serializer(self, auto_schema: Any, direction: Any) -> Any:
        shape = auto_schema._map_serializer(self.target, direction, bypass_extensions=True)
        shape["properties"] |= {
            name: {"description": "Passed over."} for name in getattr(self.target, "passed_over", ())
        }
        return shape | {"additionalProperties": False}


def complete(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    """drf-spectacular calls this last."""
    result["info"]["description"] = _DESCRIPTION
    for route, methods in result["paths"].items():  # They come in the order of a set.
        result["paths"][route] = dict(sorted(methods.items(), key=lambda pair: (pair[0] != "get", pair[0])))
    components = result["components"]
    components["schemas"] = (
        result_shapes.SHAPES
        | network_shapes.SHAPES
        | structure_shapes.SHAPES
        | master_shapes.SHAPES
        | _SHAPES
        | components["schemas"]
    )
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    return result


class _ByParameter(DefaultContentNegotiation):
    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        renderer = renderers[request.query_params.get("format") == "yaml"]
        return renderer, renderer.media_type


class SchemaView(SpectacularAPIView):
    """JSON, or YAML with format=yaml."""

    renderer_classes = [OpenApiJsonRenderer2, OpenApiYamlRenderer]
    content_negotiation_class = _ByParameter

    @extend_schema(exclude=True)
    @heavy
    def get(self, request: Request, *args: Any, **options: Any) -> Any:
        for name, value in request.query_params.items():
            if name != "format" or value not in ("json", "yaml"):
                raise ValidationError({name: ["This address takes only format=json or format=yaml."]})
        return super().get(request, *args, **options)


@require_safe
def docs_page(request: HttpRequest) -> HttpResponse:
    return render(request, "exchange/api_docs.html")
