"""The page of pitfalls names a test for each of its rows."""

import re
from pathlib import Path

TESTS = Path(__file__).parent


def test_each_row_names_tests_that_exist():
    lines = (TESTS.parent / "docs" / "pitfalls.md").read_text().splitlines()
    rows = [line for line in lines if line.startswith("|") and not line.startswith(("| Input |", "| --- |"))]
    named = [re.findall(r"`(test_\w+)`", row) for row in rows]
    assert len(rows) > 50
    assert all(named)
    sources = "\n".join(path.read_text() for path in TESTS.rglob("test_*.py"))
    assert {name for names in named for name in names} - set(re.findall(r"^def (test_\w+)", sources, re.M)) == set()
