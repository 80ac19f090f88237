"""What the numbers mean, in sentences for the terminal and the pages."""

import itertools
from statistics import fmean

from portal.structure.objects import JsonObject
from processing.structure.results import REASONS

_POOR_MISFIT = 2.0


def left_out_words(summary: JsonObject) -> str:
    return ", ".join(f"{one['events']:,} for {REASONS[one['reason']]}" for one in summary["left_out"])


def model_words(model: JsonObject) -> str:
    words = f"The Moho is set at {model['moho_km']:g} km. The misfit is {model['misfit']:.1f} standard errors"
    return words + (", so no smooth model explains this curve: distrust it." if model["misfit"] > _POOR_MISFIT else ".")


def discrepancy_words(discrepancy: JsonObject) -> str:
    bands = []
    for (significant, faster), group in itertools.groupby(
        discrepancy["periods"], lambda one: (one["significant"], one["percent"] > 0)
    ):
        if significant and (rows := list(group)):
            size = f"{abs(fmean(row['percent'] for row in rows)):.1f}% {'faster' if faster else 'slower'}"
            bands.append(f"{size} at {rows[0]['period_s']:g} to {rows[-1]['period_s']:g} s")
    if not bands:
        return "There is no significant Love-Rayleigh discrepancy: one isotropic model explains both curves."
    return f"Love waves are {' and '.join(bands)} than the Rayleigh model predicts."
