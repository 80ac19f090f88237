"""The entry point of `arraywatch` and `manage.py`."""

import os
import sys
from importlib import import_module

from portal.home import demo_home
from portal.memory import kept_for_good, tune_for_batch
from processing.errors import ArraywatchError

_USAGE = """\
usage: arraywatch COMMAND [options]

Turns seismic array recordings into an automatic event bulletin.

  run PATH...        import station files and waveforms, process them and print the bulletin
  serve              show the bulletin in a browser
  demo               process a simulated network and serve it
  operate            run unattended: take in live data, process them and serve the portal

  import_stations    read station files
  ingest             add waveform files to the archive, index them in place, or watch a folder
  fetch              download stations and waveforms from an FDSN data centre
  stream             archive live data from a SeedLink server
  import_beams       replace an array's beam table with a CSV file
  import_detections  read another system's detections from CSV
  import_events      read reference bulletins
  import_corrections read an array's slowness table or travel-time grids
  process            run all work that is due
  reprocess          run a span again
  worker             share the work with other processes, through Redis
  backup, restore    copy the database and the archive to a folder, and back
  export             print detections, events, uptime or beams
  autodrm            answer a GSE2.0 or IMS1.0 request, or a mail with one, on standard input
  report             write the uptime and statistics of a period as one HTML file
  compare            score the automatic origins against a reference bulletin
  calibrate_sites    fit threshold monitoring to the events at each site of interest
  train_source_types train the classifier of source types on the typed events
  dispersion         measure and invert the phase velocities of surface waves between two stations
  add_user           make a login for a reader, an analyst or an operator
  add_token          make a token, with which a program acts as a user
  createsuperuser    make a login that can also manage users

`arraywatch COMMAND --help` describes a command. ARRAYWATCH_HOME names the folder that holds all data.
"""

_DJANGO_COMMANDS_THAT_NEED_TABLES = {"createsuperuser", "changepassword", "dumpdata", "loaddata", "dbshell", "shell"}
_BATCH_COMMANDS = {"run", "process", "reprocess"}


def main() -> None:
    arguments = sys.argv[1:]
    if arguments in ([], ["-h"], ["--help"], ["help"]):
        print(_USAGE, end="")
        return
    if arguments == ["--version"]:
        from importlib.metadata import version

        print(f"arraywatch {version('arraywatch')}")
        return
    try:
        _run(arguments)
        sys.stdout.flush()
    except ArraywatchError as error:
        if "--traceback" in arguments:
            raise
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        print("Interrupted. Run the command again to carry on.", file=sys.stderr)
        sys.exit(130)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _run(arguments: list[str]) -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # Each core runs a job of its own.
    if arguments[0] in _BATCH_COMMANDS:
        tune_for_batch()
    if arguments[0] == "demo":
        # Simulated data stay out of the user's own home and database.
        os.environ["ARRAYWATCH_HOME"] = str(demo_home())
        for name in ("DATABASE_URL", "CELERY_BROKER_URL"):
            os.environ.pop(name, None)

    with kept_for_good():
        import django
        from django.core.management import execute_from_command_line

        django.setup()
        if arguments[0] in _BATCH_COMMANDS and not {"-h", "--help"} & {*arguments}:
            import_module("portal.operations.pipeline")
    if arguments[0] in _DJANGO_COMMANDS_THAT_NEED_TABLES:
        from portal.database import ensure_database

        ensure_database()
    execute_from_command_line(["arraywatch", *arguments])
