"""Past a limit comes a clear refusal, in a process that would be killed if it took much memory or time."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from processing.formats import limits
from processing.formats.bundles import unpacked
from processing.formats.tables import parse_table
from tests.processing.formats.excess import CASES, nested
from tests.processing.formats.packing import tarred, zipped

ROOT = Path(__file__).resolve().parents[3]


@pytest.mark.slow
def test_each_excess_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    command = [sys.executable, "-m", "tests.processing.formats.excess", str(tmp_path)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-500:] + done.stderr
    outcomes = {name: outcome for name, outcome, _ in map(json.loads, done.stdout.splitlines())}
    for name, (expected, *_) in CASES.items():
        words = expected if isinstance(expected, str) else f"past the limit of {expected} for {expected.holder}"
        assert words in outcomes[name], name


def test_every_limit_is_tried():
    stated = {name: one for name, one in vars(limits).items() if isinstance(one, limits.Limit)}
    tried = [expected for expected, *_ in CASES.values()]
    # These are the portal's, and are tried in tests/portal under such caps.
    elsewhere = ["UPLOAD_BYTES", "STATIONS", "RECORDING_DAYS", "ANSWER_BYTES"]
    assert [name for name, one in stated.items() if one not in tried] == elsewhere


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_members_are_counted_through_all_layers(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "MEMBERS", limits.Limit(10, "members", "a zip or tar file", "Unpack it"))
    (path := tmp_path / "input").write_bytes(pack(dict.fromkeys("abc", pack(dict.fromkeys("def", b"")))))
    with pytest.raises(limits.LimitError, match="limit of 10 members"), unpacked(path, []):
        pass


def test_what_lies_at_a_limit_is_read(tmp_path):
    row = "A" + ",x" * (limits.TABLE_COLUMNS.most - 2) + "," + "y" * limits.CELL_LENGTH.most + "," * 16_000
    table = parse_table(("station" + ",z" * (limits.TABLE_COLUMNS.most - 1) + f"\n{row}").encode(), "", ["station"])
    assert table.convert(lambda row: row.text("station")) == ["A"]
    (path := tmp_path / "input").write_bytes(nested(limits.NESTING.most))
    with unpacked(path, []) as bundle:
        assert [file.read_text() for file in bundle.files] == ["text"]
