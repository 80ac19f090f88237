"""pyproject.toml, requirements.txt and the imports say the same."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions, requires

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.conftest import ROOT

DECLARED = [Requirement(one) for one in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]]
USED_BY_OTHERS = {"psycopg": "Django", "defusedxml": "openpyxl"}
PARTS_OF_OTHERS = {"kombu": "Celery", "llvmlite": "numba"}


def applies(requirement, extras=()):
    return not requirement.marker or any(requirement.marker.evaluate({"extra": one}) for one in ("", *extras))


def pinned():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    return {canonicalize_name(one.name): next(iter(one.specifier)).version for one in pins if applies(one)}


def needed(requirement):
    yield requirement
    for inner in map(Requirement, requires(requirement.name) or ()):
        if applies(inner, requirement.extras):
            yield from needed(inner)


def imported():
    """Django's settings name some packages only in strings."""
    for path in (*ROOT.glob("portal/**/*.py"), *ROOT.glob("processing/**/*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (one.name for one in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module
            elif path == ROOT / "portal/settings.py" and isinstance(node, ast.Constant) and "." in str(node.value):
                yield str(node.value)


def test_the_pins_are_just_what_the_declared_packages_need():
    pins, wanted = pinned(), [one for declared in DECLARED for one in needed(declared)]
    assert set(pins) == {canonicalize_name(one.name) for one in wanted}
    assert [one for one in wanted if not one.specifier.contains(pins[canonicalize_name(one.name)], True)] == []


def test_what_is_declared_is_used_and_what_is_imported_is_declared():
    packages, known = {name.partition(".")[0] for name in imported()}, packages_distributions()
    packages -= {*sys.stdlib_module_names, "portal", "processing"}
    used = {canonicalize_name(one) for name in packages for one in known.get(name, ())}
    assert used - set(PARTS_OF_OTHERS) | set(USED_BY_OTHERS) == {canonicalize_name(one.name) for one in DECLARED}
