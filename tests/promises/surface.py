"""All that a program can be written against, as one line for each name. `make promise` adds them to promised.txt."""

import dataclasses
import enum
import inspect
import os
import re
from importlib import import_module
from pathlib import Path

PROMISED = Path(__file__).with_name("promised.txt")
PUBLIC_MODULES = ("processing.errors", "processing.streams")

_ROOT = Path(__file__).parents[2]
_OWN_FLAGS_OF_DJANGO = {"--settings", "--pythonpath", "--no-color", "--force-color", "--skip-checks"}


def offered():
    parts = commands(), settings(), routes(), api(), fdsn(), columns(), python_names()
    return {line for part in parts for line in part}


def commands():
    from django.core.management import get_commands, load_command_class

    for name, app in get_commands().items():
        if app.startswith("portal."):
            yield f"command {name}"
            actions = load_command_class(app, name).create_parser("arraywatch", name)._actions
            positions = [action for action in actions if not action.option_strings]
            for action in actions:
                spellings = action.option_strings or [f"argument {positions.index(action) + 1}"]
                for spelling in set(spellings) - _OWN_FLAGS_OF_DJANGO:
                    yield f"command {name} {spelling}"
                    yield from (f"command {name} {spelling} {choice}" for choice in action.choices or ())


def settings():
    for path in (_ROOT / "portal").rglob("*.py"):
        yield from (f"setting {name}" for name in re.findall(r'"(ARRAYWATCH_\w+|[A-Z_]+_URL)"', path.read_text()))


def routes():
    from tests.portal.accounts.routes import all_routes

    yield from (f"route /{route.name}" for route in all_routes() if not route.in_admin)


def api():
    """The tests of the API hold each answer to this schema, and `export` gives the same objects."""
    from drf_spectacular.generators import SchemaGenerator

    schema = SchemaGenerator().get_schema(public=True)
    shapes = schema["components"]["schemas"]
    for name, shape in shapes.items():
        yield from _fields(f"json {name}", shape)
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            yield (lead := f"api {method.upper()} {path}")
            for parameter in operation.get("parameters", ()):
                yield from _fields(f"{lead} ?{parameter['name']}", parameter["schema"])
            answers = [answer for status, answer in operation["responses"].items() if status.startswith("2")]
            for verb, body in [("takes", operation.get("requestBody", {})), *(("gives", one) for one in answers)]:
                for media_type, content in body.get("content", {}).items():
                    yield from _fields(f"{lead} {verb} {media_type}", content.get("schema", {}))


def _fields(lead, shape):
    yield lead
    if "$ref" in shape:
        yield f"{lead} as {shape['$ref'].rpartition('/')[2]}"
    yield from (f"{lead} = {value}" for value in shape.get("enum", ()) if value)
    for name, inner in shape.get("properties", {}).items():
        yield from _fields(f"{lead} .{name}", inner)
    for key in "anyOf", "oneOf", "allOf":
        for inner in shape.get(key, ()):
            yield from _fields(lead, inner)
    if "items" in shape:
        yield from _fields(lead, shape["items"])


def fdsn():
    from portal.exchange.fdsn.views import SERVICES

    for service in SERVICES.values():
        yield from (f"fdsn {service.name}/{name}" for name in service.lists)
        for name, method in service.methods.items():
            for parameter in method.parameters:
                for spelling in filter(None, (parameter.name, parameter.alias)):
                    yield f"fdsn {service.name}/{name} ?{spelling}"
                    yield from (f"fdsn {service.name}/{name} ?{spelling} = {one}" for one in parameter.options)


def columns():
    from portal.exchange.exporting import EVENT_COLUMNS
    from portal.exchange.objects import DETECTION_FIELDS

    for subject, names in ("events", EVENT_COLUMNS), ("detections", DETECTION_FIELDS):
        yield from (f"csv {subject} {name}" for name in names)


def python_names():
    for module in map(import_module, PUBLIC_MODULES):
        for name in module.__all__:
            yield from described(f"python {module.__name__}.{name}", getattr(module, name))


def described(lead, thing):
    """A function with its arguments, or a class with its members."""
    yield lead
    if isinstance(thing, enum.EnumMeta):
        yield from (f"{lead}.{member.name} = {member.value}" for member in thing)
    elif inspect.isclass(thing):
        if dataclasses.is_dataclass(thing):
            yield from (f"{lead}.{field.name}" for field in dataclasses.fields(thing))
        for name, member in vars(thing).items():
            if not name.startswith("_"):
                yield from described(f"{lead}.{name}", member)
    elif inspect.isfunction(thing):
        for position, parameter in enumerate(inspect.signature(thing).parameters.values(), 1):
            yield f"{lead}({parameter.name})"
            if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
                yield f"{lead}({parameter.name}) at {position}"
            if parameter.default is not parameter.empty:
                yield f"{lead}({parameter.name}) optional"


def promised():
    return set(PROMISED.read_text().splitlines())


if __name__ == "__main__":
    import django

    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    PROMISED.touch()
    PROMISED.write_text("".join(f"{line}\n" for line in sorted(promised() | offered())))
