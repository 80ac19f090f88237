"""The work of `arraywatch dispersion`: measure what was asked for, and say what came of it."""

from collections import Counter
from collections.abc import Sequence

from portal.events.models import Event
from portal.reporting import Reporter, counted
from portal.structure.averages import average_object
from portal.structure.ends import Pair, all_pairs, find_pair, find_pairs
from portal.structure.listing import rows_of
from portal.structure.maps import forget_path
from portal.structure.measuring import measure_path, measure_paths
from portal.structure.models import Path
from portal.structure.objects import JsonObject, whole_path_object
from processing.errors import ArraywatchError, ParameterError
from processing.structure.parameters import Wave
from processing.structure.results import REASONS


def measure(codes: Sequence[str], wave: Wave, subject: str, reporter: Reporter) -> list[JsonObject]:
    """The paths that have something to show. Without codes, every pair of stations is tried."""
    pairs = find_pairs(codes) if codes else all_pairs()
    if not pairs:
        raise ParameterError("A path needs two stations with recordings. See `arraywatch ingest`.")
    if not Event.objects.undoubted().exists():
        raise ArraywatchError(
            "No event is known. Import a bulletin of the recorded time with `arraywatch import_events`."
        )
    if len(pairs) == 1:
        return [_one_path(pairs[0], wave, subject, reporter)]
    return _many_paths(pairs, wave, subject, reporter)


def average(codes: Sequence[str], wave: Wave, subject: str, reporter: Reporter) -> list[JsonObject]:
    """As `measure`, with the mean of the paths in their place."""
    mean = average_object(measure(codes, wave, "curve", reporter))
    if not mean[wave]["points"]:
        raise ArraywatchError(f"The paths have no mean {wave.title()} curve: no period is common to most of them.")
    if not rows_of(mean, wave, subject):
        raise ArraywatchError(f"The mean of the paths has no {wave.title()} model. {mean[wave]['model_failure']}")
    return [mean]


def forget(codes: Sequence[str], reporter: Reporter) -> None:
    if len(codes) != 2:
        raise ParameterError("--forget takes the two stations of one path.")
    if path := Path.objects.joining(*find_pair(*codes)).first():
        forget_path(path)
    reporter.note(f"{path} was removed, and the maps were made again." if path else "There is no such path.")


def _one_path(pair: Pair, wave: Wave, subject: str, reporter: Reporter) -> JsonObject:
    path = whole_path_object(stored := measure_path(pair, reporter))
    for warning in path[wave]["warnings"]:
        reporter.warn(warning)
    if not rows_of(path, wave, subject):
        if failure := path[wave]["failure"]:
            hint = " `--show events` lists them." * (len(path[wave]["events"]) > 1)
            raise ArraywatchError(f"{stored} has no {wave.title()} curve. {failure}{hint}")
        raise ArraywatchError(f"{stored} has no {wave.title()} model. {path[wave]['model_failure']}")
    return path


def _many_paths(pairs: Sequence[Pair], wave: Wave, subject: str, reporter: Reporter) -> list[JsonObject]:
    reasons = {pair: by_wave[wave] for pair, by_wave in measure_paths(pairs, reporter).items()}
    counts = Counter(reasons.values())
    note = f"{counts[None]:,} of {counted(len(pairs), 'path')} gave a {wave.title()} curve."
    if failed := ", ".join(f"{counts[reason]:,} for {words}" for reason, words in REASONS.items() if counts[reason]):
        note += f" The others have no suitable event: {failed}. Give two stations to learn more."
    if not counts[None]:
        raise ArraywatchError(note)
    reporter.note(note)
    paths = [whole_path_object(Path.objects.with_ends().joining(*pair).get()) for pair in pairs if not reasons[pair]]
    if warned := [path for path in paths if path[wave]["warnings"]]:
        example = f"{warned[0]['first']}-{warned[0]['second']}: {' '.join(warned[0][wave]['warnings'])}"
        reporter.warn(f"The pages of {counted(len(warned), 'path')} have warnings, such as that of {example}")
    return [path for path in paths if rows_of(path, wave, subject)]
