"""Taking waveforms into the archive."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

from django.conf import settings

from portal.archive.in_place import index_in_place, mark_vanished
from portal.archive.merging import Merged, merge
from portal.archive.models import DayFile, SourceFile
from portal.archive.pending import DAY_S, Pending
from portal.archive.sources import Visit, has_expired, remember
from portal.reporting import Reporter, counted, listed
from portal.stations.grouping import find_element
from portal.stations.importing import group_as_array, is_selected, nothing_done, store_metadata, suggest_array
from portal.stations.models import Station
from processing.errors import FormatError
from processing.formats import limits
from processing.formats.bundles import unpacked
from processing.formats.gse2 import read_gse2
from processing.formats.miniseed import Bookmark, read_miniseed
from processing.formats.opening import is_compressed, unreadable
from processing.formats.recording import Recording
from processing.formats.sac import read_sac
from processing.formats.sniffing import Format
from processing.formats.sorting import SortedPaths, sort_paths
from processing.formats.wfdisc import data_files, read_wfdisc
from processing.times import format_time
from processing.waveforms.metadata import Site, StationMetadata
from processing.waveforms.trace import Trace

_FILES_PER_TRANSACTION = 32
_SEED = (Format.MINISEED, Format.FULL_SEED)
_EARLIEST_S, _LATEST_S = -2208988800, 7258118400  # 1900 and 2200


def ingest(
    paths: Iterable[Path | str] | SortedPaths,
    reporter: Reporter,
    replace: bool = False,
    array: str | None = None,
    select: str | None = None,
    in_place: bool = False,
) -> tuple[float, float]:
    """Archive waveform files and folders, and return their span. It is an error if none of them has any samples.

    With `replace`, unchanged files are read too, and their samples beat those in the archive. Only stations that
    match `select` take a position from the headers. With `array`, the single stations that have data in the files,
    and that match it, become that array. With `in_place`, the files are indexed where they lie.
    """
    given = [] if isinstance(paths, SortedPaths) else list(paths)
    found = paths if isinstance(paths, SortedPaths) else sort_paths(given, stations=False)
    problems, unchanged = list(found.problems), 0
    with closing(Intake(reporter, replace, in_place=in_place, select=select)) as intake:
        with reporter.progress("Reading waveforms", len(found.waveform_files)) as advance:
            for path in found.waveform_files:
                try:
                    unchanged += not read_file(path, found.formats[path], intake, problems, found.folders)
                except OSError as error:
                    problems.append(str(unreadable(path, error)))
                except FormatError as error:
                    problems.append(str(error))
                advance()
        vanished = sum(mark_vanished(Path(one), reporter) for one in given) if in_place else 0
        if not intake.sites and not unchanged and not vanished:
            raise nothing_done(problems, reporter, "No waveforms were archived.")
        for problem in problems:
            reporter.skip(problem)
        intake.finish()
    if array:
        group_as_array(intake.sites, reporter, array, select)
    else:
        suggest_array(intake.placed, reporter)
    if intake.merged.changed_files:
        reporter.note(
            f"{'Indexed' if in_place else 'Archived'} {counted(len(intake.channels), 'channel')} "
            f"from {format_time(intake.start_s)} to {format_time(intake.end_s)}."
        )
    elif not intake.merged.failed and not vanished:
        reporter.note("The archive already has these waveforms.")
    spans_s = [(intake.start_s, intake.end_s), *intake.unread_spans_s]
    return min(start_s for start_s, _ in spans_s), max(end_s for _, end_s in spans_s)


def store_traces(traces: Iterable[Trace], reporter: Reporter) -> None:
    """Archive traces that come from no file. They may be generated one by one."""
    with closing(Intake(reporter, replacing=False)) as intake:
        for trace in traces:
            if fault := intake.add(Recording(trace=trace, began_s=trace.start_s)):
                reporter.skip(fault)
        intake.finish()


def store_live(recordings: Iterable[Recording], reporter: Reporter, met: set[tuple[str, str]]) -> "Intake":
    """Archive the next part of a feed. `met` gathers its sites, so that an unknown one is reported once."""
    with closing(Intake(reporter, replacing=False, live=True)) as intake:
        for recording in recordings:
            if fault := intake.add(recording):
                reporter.skip(fault)
        intake.finish(met)
    return intake


class Intake:
    """One command's additions to the archive, or one round of a live feed."""

    def __init__(
        self, reporter: Reporter, replacing: bool, live: bool = False, in_place: bool = False, select: str | None = None
    ) -> None:
        self.reporter, self.replacing, self.live, self.in_place = reporter, replacing, live, in_place
        self.select, self.merged = select, Merged()
        self.sites: dict[tuple[str, str], Site | None] = {}
        self.channels: set[str] = set()
        self.placed: list[Station] = []
        self.start_s, self.end_s = float(_LATEST_S), float(_EARLIEST_S)
        self.sources: list[SourceFile] = []
        self.unread_spans_s: list[tuple[float, float]] = []
        self._pending = Pending()

    def add(self, recording: Recording) -> str:
        """Returns why the trace cannot be archived, if so."""
        trace = recording.trace
        if not len(trace.samples) or trace.sampling_rate_hz == 0 or trace.samples.dtype.kind not in "iuf":
            return ""
        if fault := _fault(trace):
            return fault
        if not self.in_place:
            self._pending.add(trace, recording.began_s)
        self.sites[trace.network, trace.site] = self.sites.get((trace.network, trace.site)) or recording.site
        self.channels.add(trace.id)
        self.start_s, self.end_s = min(self.start_s, trace.start_s), max(self.end_s, trace.end_s)
        if self._pending.full:
            self._flush()
        return ""

    def finish(self, met: set[tuple[str, str]] | None = None) -> None:
        self._flush()
        if conflicts := self.merged.conflicts:
            spans = [span for spans in conflicts.values() for span in spans]
            self.reporter.warn(
                f"Overlapping data differ for {listed('.'.join(codes) for codes in conflicts)}, between "
                f"{format_time(min(spans)[0])} and {format_time(max(end_s for _, end_s in spans))}. Useful samples "
                "beat flat ones, calibrated beat uncalibrated, and then the recording that starts later wins. "
                "To choose yourself, ingest the right file with --replace."
            )
        new = {codes for codes in self.sites if is_selected(*codes, self.select)} - (met or set())
        if unknown := [".".join(filter(None, codes)) for codes in new if not find_element(*codes)]:
            self.reporter.warn(
                f"No position is known for {listed(unknown)}. The data are archived, and will be processed once "
                "`arraywatch import_stations` has read a station file that lists them."
            )
        if met is not None:
            met |= new

    def close(self) -> None:
        self._pending.clear()

    def _flush(self) -> None:
        days = self._pending.days()
        with (Reporter() if self.live else self.reporter).progress("Archiving", len(days)) as advance:
            for at in range(0, len(days), _FILES_PER_TRANSACTION):
                batch = days[at : at + _FILES_PER_TRANSACTION]
                merge(self._pending.additions(batch), self.replacing, self.merged, self.reporter, self.live)
                for _ in batch:
                    advance()
        self._pending.clear()
        offered = {codes: site for codes, site in self.sites.items() if site and not find_element(*codes)}
        if new := tuple(site for codes, site in offered.items() if is_selected(*codes, self.select)):
            stations = store_metadata(StationMetadata(sites=new), self.reporter)
            self.reporter.note(f"{counted(len(new), 'single station')} took a position from the waveform headers.")
            self.placed += stations
        if not self.merged.failed and len(new) == len(offered):  # Or a wider selection must read the headers again.
            remember(self.sources)
        self.sources = []


def read_file(
    path: Path, kind: Format, intake: Intake, problems: list[str], folders: Sequence[Path] = (), growing: bool = False
) -> bool:
    """False if the file need not be read. One that had a problem is read, and reported, every time.

    A live intake reads only the new end of a miniSEED file. One that is `growing` may end inside a record. A wfdisc
    table may point into the `folders` that the user named.
    """
    real, root = path.resolve(), Path(settings.ARCHIVE_ROOT).resolve()
    if real.is_relative_to(root):
        if intake.in_place:
            raise FormatError(f"{path} lies in arraywatch's own archive. Leave out --in-place.")
        if DayFile.objects.own().filter(path=real.relative_to(root).as_posix()).exists():
            return False
    compressed = is_compressed(path)
    if intake.in_place and (compressed or kind not in _SEED):
        what = "compressed" if compressed else kind.value
        raise FormatError(f"{path} is {what}, and only miniSEED can stay in place. Leave out --in-place.")
    visit = Visit(real, intake.in_place, data_files(path, folders) if kind is Format.WFDISC else [])
    # A watched folder may keep its files for longer than we do. That is no wish to have them back.
    if (known := visit.unchanged) and not intake.replacing and (intake.live or not has_expired(known)):
        for network, code in known.sites:
            intake.sites.setdefault((network, code), None)
        if known.start_s is not None and known.end_s is not None:
            intake.unread_spans_s.append((known.start_s, known.end_s))
        return False
    problems_before, faults = len(problems), set[str]()
    bookmark = Bookmark(
        offset=visit.resume() if intake.live and kind in _SEED and not compressed else 0, growing=growing
    )

    def accepted(recording: Recording) -> bool:
        if fault := intake.add(recording):
            problems.extend([] if fault in faults else [f"{path}: {fault}"])
            faults.add(fault)
        elif len(recording.trace.samples):
            visit.saw(recording.trace)
        return not fault

    if intake.in_place:
        intake.merged.changed_files += index_in_place(real, visit, bookmark, accepted, problems)
        return True
    for recording in _recordings(path, kind, problems, folders, None if compressed else bookmark):
        accepted(recording)
    intake.sources.append(visit.row(bookmark, sound=len(problems) == problems_before))
    return True


def _recordings(
    path: Path, kind: Format, problems: list[str], folders: Sequence[Path], bookmark: Bookmark | None = None
) -> Iterator[Recording]:
    if kind in _SEED:
        return read_miniseed(path, problems, bookmark)
    if kind is Format.WFDISC:
        return read_wfdisc(path, problems, folders)
    return {Format.SAC: read_sac, Format.GSE2: read_gse2, Format.BUNDLE: _bundled}[kind](path, problems)


def _bundled(path: Path, problems: list[str]) -> Iterator[Recording]:
    """A wfdisc table in a bundle reaches nothing but that bundle's files."""
    with unpacked(path, problems) as bundle:
        inside = sort_paths(bundle.inputs, stations=False)
        problems += inside.problems
        for member in inside.waveform_files:
            try:
                yield from _recordings(member, inside.formats[member], problems, [bundle.folder])
            except FormatError as error:
                problems.append(str(error))


def _fault(trace: Trace) -> str:
    if not trace.site:
        return f"{trace.id} has no station code. Set one in the header."
    if len(trace.site) > 16 or max(map(len, (trace.network, trace.location, trace.channel))) > 8:
        return f"the codes of {trace.id} are too long. Give up to 16 characters for the station, and 8 for the others."
    if not (trace.id.isascii() and trace.id.isprintable()):
        return f"the codes of {trace.id!a} are not plain text. Mend the header."
    if not 1 / DAY_S <= trace.sampling_rate_hz <= 20_000:
        return f"{trace.id} has a sampling rate of {trace.sampling_rate_hz:g} Hz. Mend the header."
    if not _EARLIEST_S <= trace.start_s < trace.end_s <= _LATEST_S:
        return f"{trace.id} lies outside the years 1900 to 2199. Mend the header."
    if trace.end_s - trace.start_s > limits.RECORDING_DAYS.most * DAY_S:  # Each day would become a file.
        return str(limits.RECORDING_DAYS.error(trace.id))
    return ""
