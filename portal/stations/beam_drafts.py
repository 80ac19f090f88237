"""Making a draft of a beam table, keeping it up with the table, and making it active."""

from dataclasses import replace

from django.db import transaction

from portal.stations.beam_contents import PARAMETERS, Content, Departures, content_of, departures, difference
from portal.stations.beam_editing import Edit, EditConflictError, Saved, apply, locked_draft
from portal.stations.beam_tables import current_version
from portal.stations.models import BeamDraft, BeamTableVersion, Station
from processing.detection.checking import listed
from processing.errors import BeamTableError


def create_draft(station: Station, name: str, author: str, source: BeamTableVersion | None = None) -> BeamDraft:
    """A copy of the table, or of one of its earlier versions."""
    with transaction.atomic():
        base = current_version(station)
        if station.beam_drafts.filter(name=name).exists():
            raise BeamTableError(f"{station} already has a draft named {name}. Choose another name.")
        source = source or base
        return station.beam_drafts.create(
            name=name,
            base=base,
            beams=source.beams,
            parameters=content_of(source).parameters,
            design_fingerprint=source.design_fingerprint,
            edited_by=author,
        )


def is_behind(draft: BeamDraft, active: BeamTableVersion) -> bool:
    """Whether the table has had changes that the draft does not know of, and would undo."""
    return draft.base.fingerprint != active.fingerprint


def catch_up(edit: Edit) -> Saved:
    """Make the table's newer changes in the draft too. Where both have changed a beam, the draft's stays."""
    assert edit.draft is not None
    with transaction.atomic():
        active, draft = current_version(edit.station), locked_draft(edit.draft)
        base, ours, theirs = content_of(draft.base), content_of(draft), content_of(active)
        own = difference(base, ours).names
        beams = {name: beam for name, beam in theirs.beams.items() if name not in own}
        beams |= {name: beam for name, beam in ours.beams.items() if name in own}
        design = next((one.design for one in (theirs, ours) if one.beams == beams), "")
        merged = Content(beams=beams, parameters=_merged_parameters(base, ours, theirs), design=design)
        saved = apply(replace(edit, tolerant=True), "", lambda _: merged)
        if not edit.preview:
            BeamDraft.objects.filter(pk=draft.pk).update(base=active)
    disputed = sorted(difference(base, theirs).names & difference(theirs, merged).names - {PARAMETERS})
    notes = [f"Both had changed {listed(disputed)}. The draft has kept its own."] if disputed else []
    return replace(saved, warnings=[*notes, *saved.warnings])


def activate(edit: Edit, draft: BeamDraft, revision: int, *, undo_newer: bool = False) -> Saved:
    """Make a version of the table from the draft, which is kept. `revision` is the one that the author has seen."""
    with transaction.atomic():
        active, draft = current_version(edit.station), locked_draft(draft)
        if draft.revision != revision:
            raise EditConflictError(f"{draft.edited_by} has changed the draft meanwhile. Look at it again.")
        if is_behind(draft, active) and not undo_newer:
            raise EditConflictError(
                f"The table has changed since version {draft.base.number}, from which the draft was made. "
                "Bring those changes into the draft, or agree to undo them."
            )
        saved = apply(replace(edit, tolerant=True), f"Activated the draft {draft.name}", lambda _: content_of(draft))
        if not edit.preview:
            BeamDraft.objects.filter(pk=draft.pk).update(base=current_version(edit.station))
    return saved


def _merged_parameters(base: Content, ours: Content, theirs: Content) -> Departures:
    from processing.detection.parameters import parameters_from

    merged = {group: dict(values) for group, values in theirs.parameters.items()}
    for path, _, value in difference(base, ours).parameters:
        group, name = path.split(".")
        merged.setdefault(group, {})[name] = value
    parameters_from(merged)
    return departures(merged)
