"""A real record with every kind of fault at once, through the commands."""

import pytest

from benchmarks.bad_day import clean_day, compare, process, spoil, thin

pytestmark = [pytest.mark.shared, pytest.mark.slow]

CLEAR = "00:27", "03:03"  # The largest blast and an earthquake in Alaska, whose P waves have an SNR above 15.


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    day = clean_day(tmp_path_factory.mktemp("clean"))
    assert "Warning" not in day.messages
    return day


@pytest.mark.parametrize("seed", range(3))
def test_a_bad_day_gains_no_event_and_costs_what_its_ruined_elements_would(clean, tmp_path, seed):
    """Five of the seven events are barely detected, and even a sound array with fewer elements may miss them."""
    damages = spoil(clean, "anywhere", seed, tmp_path / "files")
    bad = process(tmp_path / "files", tmp_path / "bad")
    control = compare(clean.events, process(thin(damages, tmp_path / "thinned"), tmp_path / "control").events)

    found = compare(clean.events, bad.events)
    assert found.gained == []
    assert len(found.lost) <= len(control.lost) + 1
    assert min(len(found.kept), len(control.kept)) > len(clean.events) / 2
    assert not [event for event in found.lost if event["time"][11:16] in CLEAR]
    for pair, shift_km in zip(found.kept, found.shifts_km, strict=True):
        assert shift_km < sum(event["ellipse"]["major_km"] for event in pair)
    assert found.magnitude_shifts == pytest.approx([0] * len(found.magnitude_shifts), abs=0.3)

    def told(*words):
        return any(all(word in line for word in words) for line in bad.messages.splitlines())

    for array, damage in damages.items():
        said = {"dead": "flat", "spiky": "spikes", "gappy": "gaps", "noisy": "louder", "truncated": "ends after"}
        assert [role for role, words in said.items() if not told(damage.sites[role], words)] == []
        assert told(array, "Most channels have a gap")
        assert told(array, "Most channels have a spike")
        assert not told("Warning: " + array, damage.sites["duplicated"])
    assert told(damages["ARCES"].sites["reversed"], "polarity")
    assert told("Overlapping data differ")


def test_a_bad_day_can_keep_every_event(clean, tmp_path):
    """This seed was chosen since it keeps them; most lose one or two."""
    spoil(clean, "anywhere", 1002, tmp_path / "files")
    found = compare(clean.events, process(tmp_path / "files", tmp_path / "bad").events)
    assert (found.lost, found.gained) == ([], [])
    assert len(found.kept) >= 5
    assert found.magnitude_shifts == pytest.approx([0] * len(found.magnitude_shifts), abs=0.2)
