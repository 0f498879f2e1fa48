"""A fit that fails or is interrupted leaves the estimator as it was."""

import signal
import subprocess
import sys
import threading
import time
import warnings

import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.utils.validation import check_is_fitted

from sklearn_pqml import SCAD, PenalizedARCHCV, PenalizedARCHRegressor

# Each job would run for minutes, nearly all of it in compiled code.
SCRIPT = """
import signal, sys
import numpy as np
from sklearn_pqml import PenalizedARCHCV, PenalizedARCHRegressor

signal.signal(signal.SIGINT, signal.default_int_handler)
rng = np.random.default_rng(0)
y = rng.standard_normal(2_000_000) * np.repeat(rng.uniform(1, 3, 100), 20_000)
jobs = {
    "single": (PenalizedARCHRegressor(9000, lam=0), y),
    "threads": (
        PenalizedARCHCV(PenalizedARCHRegressor(60), lams=10_000, n_jobs=2), y[:200_000]
    ),
}
for name, (model, data) in jobs.items():
    try:
        print("started", flush=True)
        model.fit(data)
    except KeyboardInterrupt:
        print("half-fitted" if hasattr(model, "coef_") else "interrupted", flush=True)
    else:
        sys.exit(name + " was not interrupted")
print(PenalizedARCHRegressor(2).fit(y[:1000]).converged_)
"""


class Interrupting(SCAD):
    def derivative(self, beta, lam):
        raise KeyboardInterrupt


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_a_long_fit():
    with subprocess.Popen(
        [sys.executable, "-c", SCRIPT], stdout=subprocess.PIPE, text=True
    ) as child:
        watchdog = threading.Timer(120, child.kill)
        watchdog.start()
        try:
            for _ in range(2):
                assert child.stdout.readline() == "started\n"
                time.sleep(1.5)
                child.send_signal(signal.SIGINT)
                assert child.stdout.readline() == "interrupted\n"
            assert child.stdout.readline() == "True\n"
            assert child.wait() == 0
        finally:
            watchdog.cancel()
            child.kill()


@pytest.mark.parametrize("is_fitted", [False, True])
@pytest.mark.parametrize("is_search", [False, True])
@pytest.mark.parametrize(
    ("params", "last", "error"),
    [
        ({}, np.nan, ValueError),
        ({"terms": ["lag_99"]}, 0.0, ValueError),
        ({"penalty": Interrupting()}, 0.0, KeyboardInterrupt),
        ({"max_iter": 1}, 0.0, ConvergenceWarning),
    ],
    ids=["bad data", "bad parameter", "interrupt", "warning as error"],
)
def test_a_failed_fit_changes_nothing(
    params, last, error, is_search, is_fitted, arch_returns
):
    estimator = PenalizedARCHRegressor(6)
    model = PenalizedARCHCV(estimator, lams=5) if is_search else estimator
    if is_fitted:
        model.fit(arch_returns)
    estimator.set_params(**params)
    before = dict(vars(model))
    with warnings.catch_warnings(), pytest.raises(error):
        warnings.simplefilter("error", ConvergenceWarning)
        model.fit(np.r_[arch_returns[:500], last])
    assert vars(model).keys() == before.keys()
    assert all(vars(model)[name] is value for name, value in before.items())
    if is_fitted:
        assert np.allclose(model.predict(arch_returns), model.conditional_variance_)
    else:
        with pytest.raises(NotFittedError):
            check_is_fitted(model)
