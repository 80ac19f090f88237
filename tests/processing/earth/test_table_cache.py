from dataclasses import dataclass

import numpy as np
import pytest

from processing.earth import table_cache
from processing.earth.table_cache import kept_table


@dataclass
class Table:
    values: np.ndarray


def first_value(inputs, value):
    return kept_table(Table, inputs, lambda: Table(np.full(1000, value))).values[0]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path / "travel-times"


def test_a_table_is_built_again_only_for_other_inputs_or_other_code(monkeypatch):
    assert [first_value("a", 1), first_value("a", 2), first_value("b", 3)] == [1, 1, 3]
    monkeypatch.setattr(table_cache, "_code_digest", lambda: "the next release")
    assert first_value("a", 4) == 4


@pytest.mark.parametrize(
    "damaged", [lambda _: b"", lambda data: data[:4000], lambda data: data[:4000] + b"\xff" + data[4001:]]
)
def test_a_damaged_file_is_replaced(folder, damaged):
    first_value("a", 1)
    (path,) = folder.iterdir()
    path.write_bytes(damaged(path.read_bytes()))
    assert [first_value("a", 2), first_value("a", 3)] == [2, 2]


def test_tables_are_built_each_time_where_none_can_be_kept(folder):
    folder.write_text("A file is in the way.")
    assert [first_value("a", 1), first_value("a", 2)] == [1, 2]
