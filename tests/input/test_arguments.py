"""Arguments that are too large to look at, or hide values under a mask."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sklearn_pqml import SCAD, PenalizedARCHCV, PenalizedARCHRegressor
from sklearn_pqml._arguments import check_size, size_of

SMALL = st.integers(-20, 20)


@settings(derandomize=True)
@given(SMALL, SMALL, SMALL.filter(bool))
def test_the_size_of_a_range_is_its_length(start, stop, step):
    assert size_of(range(start, stop, step)) == len(range(start, stop, step))


@pytest.mark.parametrize("values", [range(10**30), np.ma.masked_equal([1, 2, 3], 2)])
def test_such_lists_are_refused(values):
    y = np.random.default_rng(0).normal(size=100)
    for name, estimator in {
        "lams": PenalizedARCHCV(lams=values),
        "lags": PenalizedARCHRegressor(values),
        "weights": PenalizedARCHRegressor(3, penalty=SCAD(weights=values)),
    }.items():
        with pytest.raises(ValueError, match=name):
            estimator.fit(y)


def test_a_huge_range_is_refused_at_once():
    with pytest.raises(ValueError, match=f"lags may hold at most 10,000.*{10**30:,}"):
        check_size("lags", range(10**30))
