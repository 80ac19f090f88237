"""The lines that the viewer draws: channels as they were recorded, or filtered elements and their beam."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from portal.archive.index import ArchivedChannel
from portal.waveforms.pieces import Source
from processing.waveforms.block import Block
from processing.waveforms.envelopes import Label, Strip, strips_of
from processing.waveforms.quality import QualityLimits
from processing.waveforms.recipes import Recipe, beam_of, row_letter, unit_of

_NO_MASKS = QualityLimits(spike_ratio=1e30, noisy_ratio=1e30, quiet_ratio=1e30)
_FILL_VALUE = -(2**31)


@dataclass(frozen=True, kw_only=True)
class Lines:
    """What to draw. Without a `recipe` the channels are shown as recorded. With one, it is used for each component."""

    recipe: Recipe | None
    components: tuple[str, ...] = ("vertical",)
    elements: tuple[str, ...] = ()
    show_beam: bool = True
    show_elements: bool = True

    def choose_channels(self, source: Source) -> None:
        source.check_elements(self.elements)
        source.keep_elements(self.elements)
        if self.recipe:
            source.keep_components(self.components)
        elif len(self.components) == 1:
            source.channels = [one for one in source.channels if _records(source, one, self.components[0])]

    def needed_span(self, source: Source, start_s: float, end_s: float) -> tuple[float, float]:
        return source.needed_span(self.recipe, start_s, end_s) if self.recipe else (start_s, end_s)

    def strips(self, source: Source, start_s: float, end_s: float) -> Iterator[Strip]:
        for from_s, to_s in source.pieces(start_s, end_s):
            yield from self._filtered(source, self.recipe, from_s, to_s) if self.recipe else _raw(source, from_s, to_s)

    def _filtered(self, source: Source, recipe: Recipe, start_s: float, end_s: float) -> Iterator[Strip]:
        """The beam leaves out what the detector masks. The elements keep it, since faults are there to be seen."""
        span_s = self.needed_span(source, start_s, end_s)
        traces = source.traces(*span_s)
        masked = source.block(traces, *span_s) if self.show_beam else None
        whole = masked
        if self.show_elements and (masked is None or not masked.valid.all()):
            whole = source.block(traces, *span_s, _NO_MASKS)
            if whole is not None:
                whole = replace(whole, valid=whole.valid | whole.clipped)
        del traces
        for component in self.components:
            one, aligned = replace(recipe, component=component), None
            if masked is not None:
                source.note_band(one, masked.sampling_rate_hz)
                aligned = one.rows(masked, start_s, end_s)
                samples, label = beam_of(masked, aligned), _label(masked, "", row_letter(component))
                yield from strips_of(label, aligned.start_s, aligned.sampling_rate_hz, samples, np.isfinite(samples))
            if whole is not None and self.show_elements:
                source.note_band(one, whole.sampling_rate_hz)
                aligned = aligned if aligned is not None and whole is masked else one.rows(whole, start_s, end_s)
                for number, samples, valid in zip(aligned.rows, aligned.samples, aligned.valid, strict=True):
                    row = whole.rows[number]
                    label = _label(whole, row.element, row_letter(component, oriented=row.oriented))
                    yield from strips_of(label, aligned.start_s, aligned.sampling_rate_hz, samples, valid)


def _label(block: Block, element: str, letter: str) -> Label:
    return Label(element, letter, unit_of(block))


def _raw(source: Source, start_s: float, end_s: float) -> Iterator[Strip]:
    for trace in source.traces(start_s, end_s):
        label = Label(trace.site, f"{trace.location}.{trace.channel}".removeprefix("."), "counts")
        valid = trace.samples != _FILL_VALUE
        if trace.samples.dtype.kind == "f":
            valid &= np.isfinite(trace.samples)
        yield from strips_of(label, trace.start_s, trace.sampling_rate_hz, trace.samples, valid)


def _records(source: Source, channel: ArchivedChannel, component: str) -> bool:
    """Whether a channel is the nearest to a component that is to be had without rotating."""
    setting = source.setting(channel, channel.start_s)
    if component == "vertical":
        return setting.dip_deg is not None and not setting.horizontal
    if not setting.horizontal or component in ("radial", "transverse"):
        return setting.horizontal
    if setting.azimuth_deg is None:
        return channel.channel.endswith("2") == (component == "east")
    return (abs(math.sin(math.radians(setting.azimuth_deg))) > math.sqrt(0.5)) == (component == "east")
