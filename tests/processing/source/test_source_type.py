"""The classifier of source types, on populations whose overlap is known."""

import json
from dataclasses import replace

import numpy as np
import pytest
from obspy.geodetics import gps2dist_azimuth
from scipy import special, stats
from sklearn.linear_model import LogisticRegression

from processing.errors import ArraywatchError, FormatError
from processing.formats.event_types import QUAKEML_TYPES
from processing.source.source_type.classifier import Case, Classifier, Doubt
from processing.source.source_type.examples import folds_of, number_places, weights_of
from processing.source.source_type.fitting import fit, fit_calibrated
from processing.source.source_type.names import source_type_of
from processing.source.source_type.parameters import FEATURES, TrainingRules
from processing.source.source_type.training import train
from processing.source.source_type.validation import cross_validate
from tests.typed_examples import TYPES, case_of, examples, values_of

RULES = TrainingRules(folds=5)


@pytest.fixture(scope="module")
def trained():
    return train(examples(1, 30, 5.0), RULES)


@pytest.mark.parametrize("types", [TYPES, (*TYPES, "ice quake")])
def test_stored_coefficients_predict_what_scikit_learn_does(types):
    given = examples(2, 20, 2.0, types=types)
    numbers = np.array([[one.case.number(*feature) for feature in FEATURES.items()] for one in given])
    peer = LogisticRegression(tol=1e-8).fit(stats.zscore(numbers), [one.type for one in given])
    stored = Classifier.from_data(json.loads(json.dumps((fitted := fit(given, types, RULES)).as_data())))
    assert stored == fitted
    found = stored.probabilities([one.case for one in given])
    np.testing.assert_allclose(found, peer.predict_proba(stats.zscore(numbers)), atol=1e-4)


def test_probabilities_and_accuracy_are_those_of_bayes_rule():
    """Unit normals two apart: the log odds are 2 (x - 1), and the best rule is right in 84% of cases."""
    training = train(examples(3, 400, 2.0), RULES)
    firsts = np.linspace(-1, 3, 9)
    found = training.classifier.probabilities([case_of(first) for first in firsts])[:, 1]
    np.testing.assert_allclose(found, special.expit(2 * (firsts - 1)), atol=0.05)
    assert training.validation.accuracy == pytest.approx(stats.norm.cdf(1), abs=0.035)
    for band in training.validation.reliability:
        assert band.right == pytest.approx(band.stated, abs=3 * np.sqrt(band.stated * (1 - band.stated) / band.events))


def test_calibration_takes_back_the_confidence_of_an_overfitted_model():
    loose, unseen = replace(RULES, shrinkage=0.001), [one.case for one in examples(99, 100, 0.0)]
    raw, calibrated = (
        np.mean([way(examples(seed, 8, 0.0), TYPES, loose).probabilities(unseen).max(axis=1) for seed in range(8)])
        for way in (fit, fit_calibrated)
    )
    assert raw > 0.8
    assert calibrated < 0.62


def test_a_few_events_that_separate_well_give_no_certainty():
    given = examples(4, 5, 50.0)
    assert fit_calibrated(given, TYPES, RULES).probabilities([one.case for one in given]).max() < 0.97


def test_repeats_at_a_mine_would_pass_for_skill_if_they_were_left_out_one_by_one():
    given = examples(5, 5, 0.0, repeats=20)
    honest = train(given, RULES)
    leaky = cross_validate([replace(one, place=row) for row, one in enumerate(given)], TYPES, RULES)
    assert leaky.accuracy > 0.8
    assert leaky.p_value < 0.001
    assert not honest.classifier.beats_chance
    assert {honest.classifier.judge(one.case).doubt for one in given} == {Doubt.NO_SKILL}


def test_a_busy_mine_counts_no_more_than_a_quiet_one():
    given = examples(6, 10, 3.0)
    cases, busy = [one.case for one in given], given + [given[1]] * 300
    plain, found = (fit_calibrated(one, TYPES, RULES).probabilities(cases) for one in (given, busy))
    np.testing.assert_allclose(found, plain, atol=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_each_event_is_left_out_once_and_with_all_of_its_place(seed):
    random = np.random.default_rng(seed)
    given = [replace(one, place=int(random.integers(3 + 3 * seed))) for one in examples(seed, 25, 0.0)]
    folds = list(folds_of(given, 10))
    assert sorted(row for _, out in folds for row in out) == list(range(50))
    for kept, out in folds:
        assert len(kept) + len(out) == 50
        assert not {one.place for one in kept} & {given[row].place for row in out}
    weights = weights_of(given)
    assert weights[::2].sum() == pytest.approx(weights[1::2].sum())


def test_an_event_has_no_say_in_the_fold_that_judges_it():
    given = examples(7, 15, 5.0)
    wild = [replace(given[0], case=case_of(-40.0)), *given[1:]]
    assert cross_validate(wild, TYPES, RULES).confusion[0][2] >= 1
    assert fit(wild, TYPES, RULES).judge(wild[0].case).doubt != Doubt.OUTSIDE


def test_places_are_joined_by_nearness_and_by_ties_also_across_the_antimeridian():
    epicentres = [
        (67.84, 20.19),
        (67.90, 20.19),
        (67.96, 20.19),
        (67.18, 20.68),
        (67.5, 21.0),
        (0, 179.98),
        (0, -179.98),
    ]
    assert 6000 < gps2dist_azimuth(*epicentres[0], *epicentres[1])[0] < 10_000
    places = number_places(epicentres, [[], [], [], ["pit"], ["pit"], [], []], 10.0)
    assert [places.index(place) for place in places] == [0, 0, 0, 3, 3, 5, 5]
    assert number_places([], [], 10.0) == []


def test_clear_events_are_named_and_the_matrix_holds_the_whole_sample(trained):
    quake, blast = trained.classifier.judge(case_of(0)), trained.classifier.judge(case_of(5))
    assert (quake.type, blast.type, blast.doubt) == (*TYPES, None)
    assert blast.probability == max(blast.probabilities.values()) > 0.9
    validation = trained.validation
    assert validation.events == validation.places == tuple(map(sum, validation.confusion)) == (30, 30)
    assert np.trace(validation.forced) >= 57
    assert trained == train(examples(1, 30, 5.0), RULES)


@pytest.mark.parametrize(
    ("case", "doubt", "outside"),
    [
        (case_of(2.5), Doubt.UNSURE, ()),
        (case_of(15), Doubt.OUTSIDE, ("cepstral_peak",)),
        (case_of(5, distance_km=900, magnitude=4.5), Doubt.OUTSIDE, ("distance_km", "magnitude")),
        (Case(values={"cepstral_peak": 1e5, "p_s_ratio": 1.0}), Doubt.FEW_VALUES, ()),
        (Case(values=dict.fromkeys(FEATURES, float("inf"))), Doubt.FEW_VALUES, ()),
        (Case(values={}), Doubt.FEW_VALUES, ()),
    ],
)
def test_it_says_unknown_and_why(trained, case, doubt, outside):
    verdict = trained.classifier.judge(case)
    assert (verdict.type, verdict.probability, verdict.doubt, verdict.outside) == ("unknown", None, doubt, outside)


def test_it_learns_with_values_missing_and_is_unsure_without_the_one_that_matters():
    classifier = train(examples(8, 60, 5.0, missing=0.25), RULES).classifier
    assert [classifier.judge(case_of(first)).type for first in (0, np.nan, 5)] == ["earthquake", "unknown", "explosion"]


def test_it_does_not_learn_from_which_values_are_missing():
    def without(one, lost):
        return replace(one, case=Case(values={**one.case.values, **dict.fromkeys(lost)}))

    given = [
        without(one, ["p_s_ratio", *["cepstral_peak"] * (row % 6 > 1)]) if one.type == "earthquake" else one
        for row, one in enumerate(examples(9, 150, 4.0))
    ]
    classifier = fit_calibrated(given, TYPES, RULES)
    assert "p_s_ratio" not in [one.name for one in classifier.features]
    assert classifier.probabilities([case_of(np.nan)])[0, 0] == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([], "too few.*There are none"),
        (examples(1, 9, 5.0), "10 measured events at 5 places.*earthquake, 9 at 9; explosion, 9 at 9"),
        (examples(1, 2, 5.0, repeats=50), "explosion, 100 at 2"),
        (examples(1, 20, 5.0, types=TYPES[:1]), "two types"),
        (examples(1, 20, 5.0, missing=1.0), "No discriminant"),
        ([replace(one, case=Case(values=values_of([1] * 6))) for one in examples(1, 20, 0)], "none varies"),
    ],
)
def test_too_little_to_learn_from_is_refused(given, message):
    with pytest.raises(ArraywatchError, match=message):
        train(given)


def test_a_rare_type_is_left_out_and_counted():
    given = examples(1, 12, 5.0)
    training = train([*given, replace(given[0], type="ice quake")], RULES)
    assert (training.classifier.types, training.left_out) == (TYPES, {"ice quake": 1})


@pytest.mark.parametrize("damage", [{"format": 2}, {"features": 3}, {"intercepts": [1, 2, 3]}, {"sharpness": None}])
def test_coefficients_that_cannot_be_read_are_refused(trained, damage):
    with pytest.raises(FormatError, match="Train it again"):
        Classifier.from_data(trained.classifier.as_data() | damage)


def test_every_explosion_is_one_type_and_vague_words_are_none():
    shots = [name for name in QUAKEML_TYPES if name.endswith("explosion")]
    assert {source_type_of(name) for name in [*shots, "Quarry_Blast"]} == {"explosion"}
    assert {source_type_of(name) for name in ("", "other event", "not reported", "sonic blast")} == {None}
