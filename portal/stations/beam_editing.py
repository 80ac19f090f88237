"""Every change that a person makes to a beam table or a draft: in the admin, by import or through the API.

    from portal.detections.designing import begin_edit  # It asks the archive what the station records.

    edit = begin_edit(station, author=user.username, base=7, comment="River noise")
    add_beams(edit, [Beam(name="river", low_hz=2, high_hz=3)])  # processing.detection.beams.Beam
    change_beams(edit, ["river"], {"threshold": 5.0})           # Any fields of Beam. A renamed beam keeps its id.
    remove_beams(edit, ["river"])
    replace_table(edit, beams)
    set_parameters(edit, {"sta_lta": {"lta_s": 60}})
    roll_back(edit, version)

Each call is one transaction and makes one BeamTableVersion, or none if nothing differs. It returns a `Saved`, with
the version's number, the difference and any warnings. The rows are then in `Beam.objects.filter(table__station=...)`.

`base` is the number of the version that the author was looking at: `beam_tables.current_version(station).number`.
If someone has since changed a beam that this call would change, it raises `EditConflictError` (HTTP 409). Changes
to other beams are kept. With `base=None` nothing is compared.

Bad input raises `InvalidBeamsError` (HTTP 400), whose `findings` each have a `beam`, a `field` and a `message`. Both
are a BeamTableError, which is also what `Beam(...)` raises for a senseless row. Bad parameters raise ParameterError.
Nothing is saved after an error.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from django.db import transaction
from django.utils import timezone

from portal.stations.beam_contents import (
    PARAMETERS,
    Content,
    Departures,
    Difference,
    by_name,
    content_of,
    departures,
    difference,
)
from portal.stations.beam_tables import current_version, replace_beams
from portal.stations.models import BeamDraft, BeamTable, BeamTableVersion, Station
from processing.detection.beams import Beam
from processing.detection.checking import Equipment, Finding, Harm, check_beam, explain, listed
from processing.errors import BeamTableError
from processing.formats.beam_csv import beam_row

MOST_BEAMS = 20_000


class InvalidBeamsError(BeamTableError):
    def __init__(self, findings: Sequence[Finding]) -> None:
        super().__init__("\n".join(explain(findings)))
        self.findings = findings


class EditConflictError(BeamTableError):
    """Someone else has changed the same thing in the meantime."""


@dataclass(frozen=True, kw_only=True)
class Edit:
    """Who changes what. With a `draft`, that is changed and not the table, and `base` is the draft's revision.

    A `tolerant` edit accepts, with a warning, a beam of which the detector can use a part. That suits a file that was
    made for the whole array or a higher rate. A `preview` saves nothing.
    """

    station: Station
    equipment: Equipment
    author: str
    base: int | None = None
    comment: str = ""
    draft: BeamDraft | None = None
    tolerant: bool = False
    preview: bool = False


@dataclass(frozen=True, kw_only=True)
class Saved:
    number: int
    difference: Difference
    warnings: list[str]


def add_beams(edit: Edit, beams: Sequence[Beam], action: str = "") -> Saved:
    action = action or f"Added {listed([beam.name for beam in beams], 3)}"
    return apply(edit, action, lambda now: _with_beams(now, [*now.beams.values(), *beams]))


def change_beams(edit: Edit, names: Sequence[str], changes: Mapping[str, Any] | Callable[[Beam], Beam]) -> Saved:
    renamed = {}

    def changed(now: Content) -> Content:
        beams = dict(now.beams)
        for name in _existing(names, now):
            beams[name] = changes(beams[name]) if callable(changes) else replace(beams[name], **changes)
            if beams[name].name != name and beams[name].name not in now.beams:
                renamed[name] = beams[name].name
        return _with_beams(now, beams.values())

    return apply(edit, f"Edited {listed(names, 3)}", changed, renamed)


def remove_beams(edit: Edit, names: Sequence[str]) -> Saved:
    def without(now: Content) -> Content:
        gone = _existing(names, now)
        return _with_beams(now, (beam for beam in now.beams.values() if beam.name not in gone))

    return apply(edit, f"Removed {listed(names, 3)}", without)


def replace_table(edit: Edit, beams: Sequence[Beam], action: str = "Replaced all beams") -> Saved:
    """The parameters stay. The table is no longer designed, even if the beams are the same."""
    return apply(edit, action, lambda now: replace(_with_beams(now, beams), design=""))


def merge_beams(edit: Edit, beams: Sequence[Beam], action: str) -> Saved:
    """Add the beams, in place of any with the same names."""
    return apply(edit, action, lambda now: _with_beams(now, {**now.beams, **_named_once(beams)}.values()))


def copy_in(edit: Edit, beams: Sequence[Beam], action: str, *, alone: bool, parameters: Departures | None) -> Saved:
    """Beams from elsewhere, beside the table's own or `alone`, and with their parameters if these are given."""

    def with_copies(now: Content) -> Content:
        copied = _with_beams(now, beams if alone else [*now.beams.values(), *beams])
        return copied if parameters is None else replace(copied, parameters=parameters)

    return apply(edit, action, with_copies)


def freeze(edit: Edit) -> Saved:
    """Keep designed beams as they are, whatever becomes of the station."""
    return apply(edit, "Froze the beams", lambda now: replace(now, design=""))


def set_parameters(edit: Edit, parameters: Any) -> Saved:
    from processing.detection.parameters import parameters_from

    parameters_from(parameters)
    return apply(edit, "Set the parameters", lambda now: replace(now, parameters=departures(parameters)))


def roll_back(edit: Edit, version: BeamTableVersion) -> Saved:
    """A new version with the beams and parameters of an old one."""
    return apply(replace(edit, tolerant=True), f"Went back to version {version.number}", lambda _: content_of(version))


def apply(
    edit: Edit, action: str, change: Callable[[Content], Content], renamed: Mapping[str, str] | None = None
) -> Saved:
    """Only beams that are new or changed are checked, so a table can be mended after its station has lost a sensor."""
    with transaction.atomic():
        row = locked_draft(edit.draft) if edit.draft else current_version(edit.station)
        before = content_of(row)
        try:
            after = change(before)
        except InvalidBeamsError as error:
            _refuse_conflicts(edit, row, {finding.beam for finding in error.findings})
            raise
        changes = difference(before, after)
        _refuse_conflicts(edit, row, changes.names)
        warnings = _check(edit, after, changes)
        if not edit.preview and after != before:
            if isinstance(row, BeamDraft):
                _save_draft(row, after, changes, edit.author)
            else:
                row = _save_table(edit, after, action, renamed or {})
    number = row.revision if isinstance(row, BeamDraft) else row.number
    return Saved(number=number, difference=changes, warnings=warnings)


def _with_beams(now: Content, beams: Iterable[Beam]) -> Content:
    named = _named_once(list(beams))
    return now if named == now.beams else replace(now, beams=named, design="")


def _named_once(beams: Sequence[Beam]) -> dict[str, Beam]:
    if doubled := [name for name, count in Counter(beam.name for beam in beams).items() if count > 1]:
        message = "the table already has a beam of that name. Choose another."
        raise InvalidBeamsError([Finding(beam=name, field="name", message=message) for name in doubled])
    return by_name(beams)


def _existing(names: Sequence[str], now: Content) -> set[str]:
    if missing := [name for name in names if name not in now.beams]:
        message = "the table has no beam of that name."
        raise InvalidBeamsError([Finding(beam=name, field="name", message=message) for name in missing])
    return set(names)


def _check(edit: Edit, after: Content, changes: Difference) -> list[str]:
    if changes.removed and not after.beams:
        message = f"Without beams, {edit.station} would detect nothing. Keep at least one."
        raise InvalidBeamsError([Finding(beam="", field="name", message=message)])
    if changes.added and len(after.beams) > MOST_BEAMS:
        message = f"The table would have {len(after.beams):,} beams. It may have {MOST_BEAMS:,}."
        raise InvalidBeamsError([Finding(beam="", field="name", message=message)])
    beams = (*changes.added, *(beam for _, beam in changes.changed))
    findings = [finding for beam in beams for finding in check_beam(beam, edit.equipment)]
    # What was wrong with a beam before does not bar an edit of something else in it.
    known = {finding for beam, _ in changes.changed for finding in check_beam(beam, edit.equipment)}
    least = Harm.TOTAL if edit.tolerant else Harm.PARTIAL
    if refused := [finding for finding in findings if finding.harm >= least and finding not in known]:
        raise InvalidBeamsError(refused)
    return explain(findings)


def _refuse_conflicts(edit: Edit, row: BeamDraft | BeamTableVersion, names: set[str]) -> None:
    if edit.base is None:
        return
    if isinstance(row, BeamDraft):
        theirs = {name for name, revision in row.changed_in.items() if revision > edit.base}
        who = f"The draft was last changed by {row.edited_by}"
    elif edit.base == row.number:
        return
    elif base := edit.station.beam_table_versions.filter(number=edit.base).first():
        theirs = difference(content_of(base), content_of(row)).names
        authors = edit.station.beam_table_versions.filter(number__gt=edit.base).values_list("author", flat=True)
        who = f"The table is now at version {row.number}, by {listed(sorted({one or 'arraywatch' for one in authors}))}"
    else:
        raise EditConflictError(f"{edit.station} has no version {edit.base}. Its table is at version {row.number}.")
    if both := sorted(theirs & names):
        what = listed(["the parameters" if name == PARAMETERS else name for name in both], 3)
        raise EditConflictError(f"Someone changed {what} while you were editing, so nothing was saved. {who}.")


def locked_draft(draft: BeamDraft) -> BeamDraft:
    if row := BeamDraft.objects.select_for_update().filter(pk=draft.pk).first():
        return row
    raise EditConflictError(f"Someone has deleted the draft {draft.name}, so nothing was saved.")


def _save_draft(draft: BeamDraft, content: Content, changes: Difference, author: str) -> None:
    draft.revision += 1
    draft.changed_in |= dict.fromkeys(changes.names, draft.revision)
    draft.beams = [beam_row(beam) for beam in content.in_order()]
    draft.parameters, draft.design_fingerprint = content.parameters, content.design
    draft.edited, draft.edited_by = timezone.now(), author
    draft.save()


def _save_table(edit: Edit, content: Content, action: str, renamed: Mapping[str, str]) -> BeamTableVersion:
    table = BeamTable.objects.get(station=edit.station)
    for old, new in renamed.items():
        table.beams.filter(name=old).update(name=new)
    table.parameters, table.design_fingerprint = content.parameters, content.design
    table.designed = bool(content.design) or not content.beams
    replace_beams(table, content.in_order())
    return current_version(edit.station, author=edit.author, action=action, comment=edit.comment)
