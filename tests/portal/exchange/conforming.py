"""A client of the REST API that checks each answer against the OpenAPI schema."""

import json
import re
from functools import cache
from urllib.parse import urlsplit

from django.test import Client
from drf_spectacular.generators import SchemaGenerator
from jsonschema_rs import Draft202012Validator

from portal.accounts.tokens import issue_token
from tests.portal.people import add_user


@cache
def schema():
    return json.loads(json.dumps(SchemaGenerator().get_schema(public=True)))


def _closed(shape):
    """The published schema leaves room for new fields. Here, one that it does not name is a fault."""
    if isinstance(shape, list):
        return list(map(_closed, shape))
    if not isinstance(shape, dict):
        return shape
    closed = {name: _closed(value) for name, value in shape.items()}
    return {"additionalProperties": False} | closed if "properties" in shape and "type" in shape else closed


@cache
def _validator(route, method, status, media_type):
    shape = schema()["paths"][route][method]["responses"][str(status)]["content"][media_type]["schema"]
    return Draft202012Validator(_closed(shape | {"components": schema()["components"]}), validate_formats=True)


class Api:
    """Addresses start after /api/v1/, or are whole. An answer has its bytes as `body`, and any JSON as `value`."""

    def __init__(self, role=None, name=None):
        token = role and issue_token(add_user(name or role, role))
        self.client = Client(headers={"Authorization": f"Bearer {token}"} if token else {})

    def send(self, method, address, body=None):
        url = address if address.startswith(("/", "http")) else f"/api/v1/{address}"
        response = self.client.generic(method, url, "" if body is None else json.dumps(body), "application/json")
        response.body, media_type = response.getvalue(), response.get("Content-Type", "").partition(";")[0]
        response.value = json.loads(response.body) if media_type.endswith("json") else None
        route = next(
            one for one in schema()["paths"] if re.fullmatch(re.sub("{.*?}", "[^/]+", one), urlsplit(url).path)
        )
        if response.status_code != 204:
            validator = _validator(route, method.lower(), response.status_code, media_type)
            validator.validate("" if response.value is None else response.value)
        return response

    def get(self, address):
        return self.send("GET", address)

    def read(self, address):
        return self.write("GET", address)

    def write(self, method, address, body=None):
        response = self.send(method, address, body)
        assert response.status_code < 300, response.body
        return response.value

    def pages(self, address, link="next"):
        while address:
            yield (page := self.read(address))
            address = page[link]

    def walk(self, address):
        return [one for page in self.pages(address) for one in page["results"]]
