"""Covariates that carry no information, or too much."""

import numpy as np
import pytest

from sklearn_pqml._input import unusable_covariates, warn_of_look_ahead
from sklearn_pqml.datasets import make_arch_x

pytestmark = pytest.mark.filterwarnings("error")

X, Y, _ = make_arch_x(2000, random_state=0, df=4)


def test_constant_and_duplicated_columns():
    a, b = X[:, 0], X[:, 1]
    columns = np.column_stack([0 * a, a, 0 * a + 3, 1e-9 * a, b, a + 1, a, a[::-1]])
    with pytest.warns(UserWarning) as caught:
        unusable = unusable_covariates(columns, "abcdefgh")
    assert np.flatnonzero(unusable).tolist() == [0, 2, 3, 6]
    assert len(caught) == 1
    assert (
        "'a' is all zero, 'c' is constant, 'd' duplicates 'b', 'g' duplicates 'b'."
        in str(caught[0].message)
    )


def test_distinct_columns_are_usable():
    nearly = X[:, 0].copy()
    nearly[7] *= 1 + 1e-9
    columns = np.column_stack([X[:, 0], nearly, np.eye(len(X), 300)])
    assert not unusable_covariates(columns, [""] * 302).any()
    assert unusable_covariates(X[:, :0], []).shape == (0,)


@pytest.mark.parametrize("mean", [0, 5])
def test_look_ahead_names_only_the_culprits(mean):
    rng = np.random.RandomState(0)
    shocks = Y.copy()
    shocks[0] = 1e4
    y = shocks + mean
    columns = {
        "square": y**2,
        "size": np.abs(shocks) * rng.lognormal(0, 0.1, len(y)),
        "lagged": np.roll(y, 1) ** 2,
        "implied": 0.2 + 0.15 * (X[:, 0] + X[:, 1] + np.roll(shocks, 1) ** 2),
        "realized": shocks**2 / 10 + rng.chisquare(3, len(y)),
        "shares the outlier": np.r_[1e8, X[1:, 5]],
        "constant": np.ones(len(y)),
    }
    with pytest.warns(UserWarning, match="look-ahead: 'square', 'size' in X.*x_lags"):
        warn_of_look_ahead(y, np.column_stack([*columns.values()]), [*columns])


def test_days_without_trades_are_no_look_ahead(recwarn):
    traded = np.random.RandomState(0).rand(len(Y)) < 0.1
    warn_of_look_ahead(Y * traded, np.c_[traded, traded * X[:, 5]], ["open", "volume"])
    assert not recwarn
