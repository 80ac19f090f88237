"""The correlation detector of one station: from traces and templates to matches."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from processing.detection.correlation.matching import find_matches
from processing.detection.correlation.results import Match
from processing.detection.correlation.rules import CorrelationRules, margins_s
from processing.detection.correlation.stacks import correlate
from processing.detection.correlation.templates import Template, filtered
from processing.detection.parameters import DetectorParameters
from processing.detection.pieces import ReadTraces, piece_edges_s
from processing.waveforms.assembly import assemble_block
from processing.waveforms.block import Block
from processing.waveforms.metadata import StationMetadata
from processing.waveforms.quality import QualityLimits

_PATTERN_SAMPLES_AT_ONCE = 8e6


def search(
    read: ReadTraces,
    samples_per_s: float,
    metadata: StationMetadata,
    start_s: float,
    end_s: float,
    templates: Sequence[Template],
    rules: CorrelationRules | None = None,
    limits: QualityLimits | None = None,
    notes: list[str] | None = None,
) -> list[Match]:
    """The matches whose `time_s` lies in the span, in time order. Warnings are added to `notes`.

    `read` gives the station's traces in a span. It is asked for no more at once than fits in a worker's memory.
    """
    if not templates:
        return []
    rules, warnings, matches = rules or CorrelationRules(), list[str](), []
    longest_s = max(template.length_s for template in templates)
    lead_in_s, tail_s = margins_s(longest_s)
    for from_s, to_s in itertools.pairwise(piece_edges_s(samples_per_s, start_s, end_s, DetectorParameters())):
        if not (traces := read(from_s - lead_in_s, to_s + tail_s)):
            continue
        first_s = max(from_s - lead_in_s, min(trace.start_s for trace in traces) - longest_s)
        last_s = min(to_s + tail_s, max(trace.end_s for trace in traces) + longest_s)
        for rate_hz in sorted({template.sampling_rate_hz for template in templates}):
            block = assemble_block(traces, metadata, first_s, last_s, rate_hz=rate_hz, limits=limits, notes=warnings)
            own = [template for template in templates if template.sampling_rate_hz == rate_hz]
            found = search_block(block, own, rules, warnings) if block else ()
            matches += [match for match in found if from_s <= match.time_s < to_s]
    if notes is not None:
        notes += dict.fromkeys(warnings)
    return sorted(matches, key=lambda match: (match.time_s, match.master))


def search_block(
    block: Block, templates: Sequence[Template], rules: CorrelationRules, notes: list[str]
) -> Iterator[Match]:
    """For templates at the block's rate. Those of one band share the filtered data and their spectra."""
    by_band = defaultdict(list)
    for template in sorted(templates, key=lambda template: template.length_s):
        if (template.rows_in(block) >= 0).any():
            by_band[template.low_hz, template.high_hz].append(template)
        else:
            notes.append(
                f"None of a master's channels at {template.station} has data that reach {template.high_hz:g} Hz. "
                "If the sensors have changed, add a newer master."
            )
    for band_hz, own in by_band.items():
        data = filtered(block, band_hz)
        at_once = math.ceil(_PATTERN_SAMPLES_AT_ONCE / max(template.samples.size for template in own))
        for batch in (own[first : first + at_once] for first in range(0, len(own), at_once)):
            patterns = [template.pattern_in(block) for template in batch]
            for number, stack in correlate(data.samples, data.valid, patterns):
                yield from find_matches(data, batch[number], patterns[number], stack, rules)
