"""The layer's wording and conversions satisfy scikit-learn's estimator checks."""

import numpy as np
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)
from sklearn.utils.validation import check_is_fitted

from sklearn_pqml._input import join_history, read_block, read_training

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class ConstantVariance(RegressorMixin, BaseEstimator):
    """The least that an estimator can do with the input layer."""

    def __init__(self, role="series"):
        self.role = role

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True
        tags.input_tags.positive_only = self.role != "series"
        tags.target_tags.required = self.role == "covariates"
        return tags

    def fit(self, X, y=None):
        self.sample_ = read_training(X, y, role=self.role, owner="ConstantVariance")
        self.n_features_in_ = self.sample_.n_features
        if self.sample_.names:
            self.feature_names_in_ = np.array(self.sample_.names, dtype=object)
        return self

    def predict(self, X, y=None):
        check_is_fitted(self)
        block = read_block(X, y, self.sample_, owner="ConstantVariance")
        history = join_history(self.sample_, block)
        return np.full(len(history.y), self.sample_.y.var())[history.places]

    def score(self, X, y=None):
        return -np.log(self.predict(X, y)).mean()


ESTIMATORS = [ConstantVariance(role) for role in ("series", "covariates", "auto")]


@parametrize_with_checks(ESTIMATORS)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_column_name_checks(estimator):
    check_dataframe_column_names_consistency("ConstantVariance", estimator)
