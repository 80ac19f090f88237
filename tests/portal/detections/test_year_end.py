"""A recording that runs from the 366th day of a year into the next."""

import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from portal.detections.models import Detection
from tests.planted import T0, Scene
from tests.portal.detections.test_processing import archive, run

NEW_YEAR = datetime(2021, 1, 1, tzinfo=UTC)


def test_an_onset_at_midnight_is_detected_once_and_belongs_to_the_new_day(db):
    """The measured onset is put into the first sample of the year."""
    scene = Scene(rate_hz=20, length_s=240).plant(120, 60, 7.0, 30).plant(200, 200, 7.0, 30)
    shift_s = NEW_YEAR.timestamp() - T0 - math.floor(20 * scene.detect()[0].time_s) / 20
    archive(scene, [replace(one, start_s=one.start_s + shift_s) for one in scene.traces()])
    run()
    day = timedelta(days=1)
    assert not Detection.objects.between(NEW_YEAR - day, NEW_YEAR).exists()
    times = Detection.objects.between(NEW_YEAR, NEW_YEAR + day).order_by("time").values_list("time", flat=True)
    assert [(time - NEW_YEAR).total_seconds() for time in times] == pytest.approx([0, 80], abs=0.2)
