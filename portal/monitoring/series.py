"""Evenly sampled series, kept in compressed rows of one UTC hour.

Cell i of a series begins at i steps after 1970, and belongs to the window in which it begins. A job replaces its own
cells only, so the rows do not depend on the length of the windows. Values are kept to a hundredth.
"""

import math
import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from django.db.models import QuerySet
from numpy.typing import NDArray

HOUR_S = 3600

_MISSING = -(2**15)

Series = Mapping[str, NDArray]


def cells_between(start_s: float, end_s: float, step_s: int) -> range:
    return range(math.ceil(start_s / step_s), math.ceil(end_s / step_s))


def packed(series: Series) -> dict[str, Any]:
    """The `names` and `values` of a row. Low and high bytes lie apart, which halves what zlib leaves of them."""
    names = sorted(series)
    hundredths = np.round(100 * np.array([series[name] for name in names])).clip(_MISSING + 1, -_MISSING - 1)
    whole = np.nan_to_num(hundredths, nan=_MISSING).astype("<i2")
    return {"names": names, "values": zlib.compress(whole.reshape(-1, 1).view(np.uint8).T.tobytes())}


def unpacked(names: list[str], values: bytes | memoryview) -> dict[str, NDArray]:
    whole = np.frombuffer(zlib.decompress(values), np.uint8).reshape(2, -1).T.copy().view("<i2").reshape(len(names), -1)
    return dict(zip(names, np.where(whole == _MISSING, np.nan, whole / 100), strict=True))


def within(rows: QuerySet[Any], step_s: int, cells: range) -> QuerySet[Any]:
    per_hour = HOUR_S // step_s
    return rows.filter(hour__gte=cells.start // per_hour, hour__lt=-(-cells.stop // per_hour))


def read_series(rows: QuerySet[Any], step_s: int, cells: range) -> dict[str, NDArray]:
    """By name. What is not stored is NaN, and so is all of a name that is not there."""
    return joined(within(rows, step_s, cells).values_list("hour", "names", "values"), step_s, cells)


def joined(rows: Iterable[tuple[int, list[str], bytes]], step_s: int, cells: range) -> dict[str, NDArray]:
    found: dict[str, NDArray] = defaultdict(lambda: np.full(len(cells), np.nan))
    for hour, names, values in rows:
        in_hour, in_cells = _overlap(hour, step_s, cells)
        for name, part in unpacked(names, values).items():
            found[name][in_cells] = part[in_hour]
    return found


def write_series(model: Any, owner: Mapping[str, Any], step_s: int, cells: range, series: Series) -> None:
    """Replace these cells of all the owner's series. Call this in a transaction that has locked the owner."""
    per_hour = HOUR_S // step_s
    rows = {row.hour: row for row in within(model.objects.filter(**owner), step_s, cells)}
    for hour in range(cells.start // per_hour, -(-cells.stop // per_hour)):
        row, (in_hour, in_cells) = rows.get(hour), _overlap(hour, step_s, cells)
        stored = unpacked(row.names, row.values) if row else {}
        for name in stored.keys() | series.keys():
            part = stored.setdefault(name, np.full(per_hour, np.nan))
            part[in_hour] = series[name][in_cells] if name in series else np.nan
        if kept := {name: part for name, part in stored.items() if not np.isnan(part).all()}:
            model(pk=row and row.pk, hour=hour, **owner, **packed(kept)).save()
        elif row:
            row.delete()


def locked(rows: QuerySet[Any]) -> set[int]:
    """The ids of those that still exist. Two windows of one hour then write one after the other."""
    return set(rows.select_for_update(no_key=True).order_by("pk").values_list("pk", flat=True))


def _overlap(hour: int, step_s: int, cells: range) -> tuple[slice, slice]:
    per_hour = HOUR_S // step_s
    first = hour * per_hour
    start = max(first, cells.start)
    stop = max(min(first + per_hour, cells.stop), start)
    return slice(start - first, stop - first), slice(start - cells.start, stop - cells.start)
