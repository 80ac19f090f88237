"""The picker of the evaluation on real events, and that the evaluation reads all of them."""

from collections import Counter

import numpy as np
import pytest

from benchmarks import source_types


@pytest.mark.parametrize("seed", range(5))
def test_planted_onsets_are_picked(seed):
    times_s = np.arange(6000) / 100
    p, s = ((times_s >= at_s) * np.exp(-(times_s - at_s) / 2) for at_s in (10.3, 21.7))
    rows = np.random.default_rng(seed).normal(size=(2, 6000)) * (1 + 10 * p + 30 * s)
    assert source_types.onset_s(rows[0], 100.0, source_types.P_BAND_HZ, 5, 13) == pytest.approx(10.3, abs=0.2)
    assert source_types.onset_s(rows, 100.0, source_types.S_BAND_HZ, 12.3, 40) == pytest.approx(21.7, abs=0.2)


@pytest.mark.shared
@pytest.mark.slow
def test_every_labelled_event_is_measured_and_reported(capsys):
    for events, sizes in (source_types.france(), (3, 6)), (source_types.fennoscandia(), (8, 8)):
        examples = source_types.examples_of(events)
        assert Counter(one.type for one in examples) == dict(zip(("earthquake", "explosion"), sizes, strict=True))
        source_types.report("Set", examples)
        assert f"Set: {sum(sizes)} events" in capsys.readouterr().out
