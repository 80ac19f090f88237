"""From a station's block to the one that its beams are formed on, and what the user is told of its faults."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from processing.times import to_datetime
from processing.waveforms.block import Block
from processing.waveforms.bridging import bridged
from processing.waveforms.likeness import find_unlike_minutes

_SAME_TIME_S = 3.0
_NOTED_MINUTES = 3
_WORDS = {
    "gap": ("gaps", "a gap"),
    "flat": ("flat or missing samples, as from a dead sensor", "flat or missing samples"),
    "spike": ("spikes or steps", "a spike or a step"),
}


def prepared(block: Block, notes: list[str]) -> Block:
    """Without the verticals that are reversed or out of time, and with its holes bridged."""
    if unlike := find_unlike_minutes(block):
        block = replace(block, valid=block.valid.copy())
    verdicts = defaultdict(list)
    for row, start, stop, is_reversed in unlike:
        block.valid[row, start:stop] = False
        verdicts[block.rows[row].element].append(is_reversed)
    for element, reversals in verdicts.items():
        cause = "the reverse of its neighbours'. Check its polarity, and give the true dip or gain in its metadata"
        if 2 * sum(reversals) <= len(reversals):
            cause = "out of step with its neighbours'. Check its clock"
        if len(reversals) >= _NOTED_MINUTES:
            notes.append(f"{element} (Z) is left out while its microseism is {cause}.")
    return bridged(block)


def fault_notes(block: Block, start_s: float, end_s: float) -> list[str]:
    """What most of an array's channels share is told once, with its time. Each other channel is named."""
    notes = []
    for kind, (own_words, shared_words) in _WORDS.items():
        faults = [one for one in block.faults if one.kind == kind and one.start_s < end_s and one.end_s > start_s]
        faults.sort(key=lambda one: one.start_s)
        times_s, shared_s = np.array([one.start_s for one in faults]), []
        for group in np.split(np.arange(len(faults)), np.flatnonzero(np.diff(times_s) > _SAME_TIME_S) + 1):
            channels = dict.fromkeys(faults[number].channel for number in group)
            if len(channels) >= 3 and 2 * len(channels) > len(block.select("Z")):
                shared_s.append(max(times_s[group[0]], start_s))
            else:
                notes += [f"{channel} has {own_words}. It is left out there." for channel in channels]
        if shared_s:
            more = f", and at {len(shared_s) - 1} more" if shared_s[1:] else ""
            time = f"{to_datetime(shared_s[0]):%Y-%m-%dT%H:%M:%S}Z"
            notes.append(f"Most channels have {shared_words} at {time}{more}. Those samples are left out.")
    return notes
