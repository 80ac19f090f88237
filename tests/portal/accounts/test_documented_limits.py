"""The numbers of docs/security.md are those of the code."""

import re
from pkgutil import resolve_name

from portal import settings
from processing.formats import limits
from tests.conftest import ROOT

PAGE = (ROOT / "docs" / "security.md").read_text()
FDSN, DRM = "portal.exchange.fdsn.", "portal.exchange.autodrm."

# How each row begins, then the module and the names of its numbers.
SOURCES = {
    "The address": "portal.operations.serving MOST_HEADER_BYTES",
    "`Content-Type`": "portal.operations.serving LONGEST_CONTENT_TYPE",
    "A body": "portal.settings DATA_UPLOAD_MAX_MEMORY_SIZE",
    "An operator's form": "portal.settings LARGEST_UPLOAD_BYTES DATA_UPLOAD_MAX_NUMBER_FILES",
    "Parameters": "portal.settings DATA_UPLOAD_MAX_NUMBER_FIELDS",
    "Open connections": "portal.operations.serving MOST_CONNECTIONS IDLE_S",
    "A page of a list": "portal.pages.lists ROWS_PER_PAGE",
    "A page of the API": "portal.exchange.paging MAX_LIMIT",
    "A download": "portal.exchange.api.listings MOST_ROWS MOST_EVENTS",
    "A comparison": "portal.events.views MOST_COMPARED",
    "Measuring a path": "portal.structure.measuring MOST_SUITABLE_EVENTS MOST_KNOWN_EVENTS",
    "Training source types": "portal.source_types.training MOST_TYPED_EVENTS",
    "The page and tables": "portal.surface_waves.coverage MOST_DETECTIONS MOST_EVENTS",
    "The page of a station's": "portal.monitoring.views LONGEST_DAYS",
    "Waveforms in the viewer": "portal.waveforms.pieces LONGEST_SPAN_S",
    "Detections marked": "portal.waveforms.marks MOST_MARKS",
    "Waveforms in a review": "portal.workbench surroundings.LONGEST_SPAN_S signals.LONGEST_FK_S",
    "A review": "portal.events.review.messages MOST_READINGS LONGEST_COMMENT",
    "Beams in a message": "processing.formats.limits BEAMS.most STATIONS.most",
    "Faults that are named": "portal.json_fields MOST_FAULTS",
    "A span of uptime": "portal.statistics.periods _LONGEST_YEARS",
    "The report": "portal.statistics.periods MOST_DRAWN_YEARS",
    "Other statistics": "portal.statistics.periods MOST_LISTED_YEARS",
    "A trial": "portal.tuning.trials LONGEST_TRIAL_H",
    "Masters": " portal.masters.models.MOST_MASTERS processing.detection.correlation.rules.LONGEST_S",
    "Events plotted": "portal.discriminants.population MOST_EVENTS",
    "Lines of channels": f"{FDSN}queries MOST_LINES",
    "One list of codes": f"{FDSN}codes MOST_CODES LONGEST_CODE",
    "Different codes": f"{FDSN}queries MOST_WILDCARDS",
    "Channel windows": f"{FDSN}holdings MOST_WINDOWS",
    "An answer of `event`": f"{FDSN}event MOST_EVENTS",
    "An answer of `station`": f"{FDSN}station MOST_EPOCHS",
    "An answer of `dataselect`": f"{FDSN}dataselect MOST_SAMPLES MOST_RUNS",
    "An answer of `availability`": f"{FDSN}availability MOST_SORTED_ROWS",
    "Its length": f"{DRM}answering MOST_BYTES",
    "Parts of a mail": f"{DRM}mail MOST_PARTS",
    "Messages": "processing.formats.drm_requests MOST_MESSAGES MOST_PRODUCTS",
    "One list": "processing.formats.drm_limits _MOST_ITEMS _LONGEST_ITEM",
    **{
        name.title(): f"{DRM}order LIMITS.{name} MAIL_LIMITS.{name}"
        for name in ("samples", "segments", "events", "rows")
    },
    "`RELATIVE_TO`": f"{DRM}waveforms MOST_EVENTS",
    "`OUTAGE`": f"{DRM}stations LONGEST_OUTAGE_REPORT_DAYS",
    "Answers to one mailbox": f"{DRM}mail MOST_ANSWERS_AN_HOUR",
}


def rows(first_heading, next_heading):
    """The first two cells of each row that has a number in its second."""
    return re.findall(r"^\| (.+?) \| (\d.*?) \|", PAGE[PAGE.index(first_heading) : PAGE.index(next_heading)], re.M)


def test_the_limits_of_requests():
    stated = rows("### Requests", "### Files")
    for (label, words), (beginning, source) in zip(stated, SOURCES.items(), strict=True):
        module, *names = source.split(" ")
        numbers = [int(number.replace(",", "")) for number in re.findall(r"\d[\d,]*", words)]
        assert label.startswith(beginning)
        assert numbers == [resolve_name(f"{module}.{name}".lstrip(".")) for name in names], label


def test_the_rates(monkeypatch):
    monkeypatch.delenv("ARRAYWATCH_RATE_LIMITS")
    assert rows("### Rates", "### Requests") == [
        (f"`{kind}`", f"{most:,}") for kind, most in settings._rate_limits().items()
    ]
    assert f"latest {settings.CACHES['costly']['OPTIONS']['MAX_ENTRIES']:,} clients" in PAGE


def test_the_limits_of_files():
    known = {(one.holder.lower(), str(one)) for one in vars(limits).values() if isinstance(one, limits.Limit)}
    assert {(label.lower(), words) for label, words in rows("### Files", "## Growth")} == known
    assert f"expand to {limits.ALWAYS_UNPACKED_BYTES // limits.MB} MB" in PAGE
