"""Real Rayleigh waves between two Alaskan stations, which lie in line with an earthquake off Oregon."""

from benchmarks.homes import temporary_home
from benchmarks.recordings import recording_folder

# The SAC headers give the epicentre. The records' start stands in for the origin time, which they lack.
EVENT = "time,latitude,longitude\n2021-04-29T10:30:25Z,43.8634,-127.8172\n"


def run() -> None:
    with temporary_home() as home:
        home.command("ingest", recording_folder("alaska-2021") / "waveforms")
        (bulletin := home.folder / "oregon.csv").write_text(EVENT)
        home.command("import_events", bulletin)
        print(home.command("dispersion", "DIV", "WAT7").output)
