"""Keeping the phase-velocity maps in step with the paths."""

from collections import defaultdict

from portal.jobs.ledger import fingerprint
from portal.structure import objects
from portal.structure.ends import place_of
from portal.structure.models import CurvePoint, Path, PhaseMap
from processing.structure.mapping import PathVelocity, azimuthal_anisotropy, velocity_map


def refresh_maps() -> None:
    """Only the maps whose paths have changed are made again."""
    groups = defaultdict(list)
    for point in CurvePoint.objects.with_paths().in_order().iterator():
        groups[point.wave, point.period_s].append(point)
    stored, kept = {(one.wave, one.period_s): one for one in PhaseMap.objects.defer("summary", "cells")}, []
    for (wave, period_s), points in sorted(groups.items()):
        paths = [
            PathVelocity(place_of(one.path.first), place_of(one.path.second), one.phase_velocity_km_s, one.error_km_s)
            for one in points
        ]
        simulated = any(point.path.simulated for point in points)
        digest = fingerprint(paths, simulated)
        if (earlier := stored.get((wave, period_s))) and earlier.fingerprint == digest:
            kept.append(earlier.pk)
        elif found := velocity_map(paths, period_s):
            summary = objects.map_summary(found, azimuthal_anisotropy(paths), len(paths)) | {"simulated": simulated}
            fields = {"fingerprint": digest, "summary": summary, "cells": [*map(objects.cell_object, found.cells)]}
            kept.append(PhaseMap.objects.update_or_create(wave=wave, period_s=period_s, defaults=fields)[0].pk)
    PhaseMap.objects.exclude(pk__in=kept).delete()


def forget_path(path: Path) -> None:
    path.delete()
    refresh_maps()
