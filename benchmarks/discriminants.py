"""What the discriminants cost beside the other stages, and how often the cepstrum finds simulated ripple firing."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np

from processing.source.discriminants.measuring import measure
from processing.source.discriminants.values import STRONG_MODULATION
from tests.shots import P_S, coda, fired, noise

_TRIALS = 200


def run() -> None:
    for rate_hz, sensors, decay_s in (40, 9, 8), (40, 1, 8), (40, 1, 2), (20, 1, 8), (20, 1, 2):
        single, rippled = (_strong(rate_hz, sensors, decay_s, shots) for shots in (1, 5))
        print(
            f"{rate_hz} Hz, {sensors} sensors, a coda that decays in {decay_s} s. Strongly modulated: "
            f"{single:.1%} of single shots; with the right delay, {rippled:.1%} of five shots 0.3 to 0.6 s apart"
        )
    with tempfile.TemporaryDirectory() as home:
        environment = os.environ | {"ARRAYWATCH_HOME": home, "DATABASE_URL": "", "CELERY_BROKER_URL": ""}
        subprocess.run([sys.executable, "-m", "benchmarks.discriminants"], env=environment, check=True)


def _strong(rate_hz: float, sensors: int, decay_s: float, shots: int) -> float:
    found = 0
    for seed, delay_s in enumerate(np.linspace(0.3, 0.6, _TRIALS)):
        waves = fired(coda(rate_hz, sensors, seed, decay_s), rate_hz, delay_s, [1] * shots)
        values = measure(waves + noise(rate_hz, sensors, seed), rate_hz, P_S).values
        if (values["cepstral_peak"] or 0) >= STRONG_MODULATION:
            found += shots == 1 or abs(values["cepstral_lag_s"] - delay_s) < 0.1 * delay_s
    return found / _TRIALS


def _time_stages() -> None:
    """The demo's hours are processed once, to load everything, and then again stage by stage."""
    os.environ["DJANGO_SETTINGS_MODULE"] = "portal.settings"
    import django

    django.setup()
    from portal.database import ensure_database
    from portal.discriminants.models import StationDiscriminants
    from portal.discriminants.planning import KIND
    from portal.jobs.models import Job
    from portal.operations.demonstration import run_scenario
    from portal.operations.stages import STAGES
    from portal.reporting import Reporter
    from processing.simulation.nordic import nordic_scenario

    def cpu_s(stage, fingerprint: str) -> float:
        jobs, started_s = Job.objects.filter(kind=stage.kind), time.process_time()
        jobs.update(fingerprint=fingerprint)
        stage.plan(None, None)
        for key in list(jobs.queued().values_list("pk", flat=True)):
            stage.task(key)
        return time.process_time() - started_s

    ensure_database()
    run_scenario(nordic_scenario(), Reporter())
    times_s = {stage.kind: min(cpu_s(stage, "") for _ in range(2)) for stage in STAGES}
    again_s = cpu_s(next(stage for stage in STAGES if stage.kind == KIND), "stale")
    ours_s, count = times_s[KIND], StationDiscriminants.objects.count()
    print(
        f"The demo's {count} records: {1000 * ours_s / count:.0f} ms each, {ours_s / times_s['magnitudes']:.0%} of the "
        f"magnitudes' time and {ours_s / sum(times_s.values()):.0%} of all stages'. Unchanged: {again_s / ours_s:.0%}."
    )


if __name__ == "__main__":
    _time_stages()
