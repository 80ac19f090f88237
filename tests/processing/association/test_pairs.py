from processing.association.pairs import colocated_pairs
from processing.source.observations import Place

NOA = Place(code="NOA", latitude=61.040, longitude=11.215)
NORES = Place(code="NORES", latitude=60.735, longitude=11.541)
HFS = Place(code="HFS", latitude=60.134, longitude=13.695)


def test_nores_shares_the_site_of_noa_and_hagfors_does_not():
    assert colocated_pairs({NOA: 75.0, NORES: 3.0, HFS: 1.0}) == [("NOA", "NORES")]


def test_a_pair_needs_one_large_array_and_one_small_one():
    assert colocated_pairs({NOA: 75.0, NORES: 0.0}) == []
    assert colocated_pairs({NOA: 75.0, NORES: 50.0}) == []
    assert colocated_pairs({NOA: 3.0, NORES: 3.0}) == []
