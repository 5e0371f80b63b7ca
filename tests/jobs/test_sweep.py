import math

import pytest

from lprestore.jobs.compare.trial import sweep


@pytest.mark.parametrize("peak", [1e-3, 0.3, 0.9, 1, 1.4, 2.9, 700])
def test_the_peak_is_found_with_no_lambda_tried_twice(peak):
    tried = []
    scores = sweep(lambda lam: tried.append(lam) or -(math.log(lam / peak) ** 2), 1.0)
    assert abs(math.log2(max(scores, key=scores.get) / peak)) <= 1 / 8
    assert list(scores) == sorted(tried)
    assert len(tried) <= 8 + abs(math.log2(peak))


@pytest.mark.parametrize("score", [math.log, lambda lam: 0.0, lambda lam: math.nan])
def test_the_search_ends_where_there_is_no_peak(score):
    assert len(sweep(score, 1.0)) < 20
