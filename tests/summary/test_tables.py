"""A summary as a frame and as LaTeX."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_pqml import PenalizedARCHRegressor, PenalizedARCHXRegressor
from sklearn_pqml.datasets import make_arch_x

X, Y, _ = make_arch_x(3000, 0, 3, random_state=0)
STORED = Path(__file__).parents[1] / "stored" / "v1" / "results.pkl"


def test_the_frame_holds_the_unrounded_numbers():
    model = PenalizedARCHXRegressor(0, lam=0).fit(X, Y)
    frame = model.summary().to_frame()
    assert frame.index.tolist() == ["mu", "omega", "x0", "x1", "x2"]
    assert_array_equal(frame["estimate"], model.params_)
    assert_allclose(frame[["95% lower", "95% upper"]], model.conf_int(), rtol=1e-14)


def test_missing_numbers_are_nan():
    model = PenalizedARCHRegressor(1, lam=0).fit(Y)
    model.params_ = np.array([-0.5, 2e-7, 0.5])  # assigned values have no errors
    summary = model.summary()
    assert_array_equal(summary.to_frame().loc["omega"], [2e-7, *[np.nan] * 3])
    assert r"omega & $2.000 \times 10^{-7}$ & n/a & " in summary.to_latex()


def test_a_summary_of_format_version_1_gives_its_printed_numbers():
    summary = pickle.loads(STORED.read_bytes())["summary"]
    printed = np.array([row[1:] for row in summary.rows], float)
    assert_array_equal(summary.to_frame(), printed)
    assert f"${summary.rows[0][1]}$" in summary.to_latex()


def test_names_stay_text_in_latex():
    names = [r"\input{a}", "[1] 5% & $x_2^#~", "*a--b\n<|>"]
    model = PenalizedARCHXRegressor(0, lam=0).fit(pd.DataFrame(X, columns=names), Y)
    text = model.summary().to_latex()
    assert "\n" + r"\textbackslash{}input\{a\} & $" in text
    assert r"{[}1{]} 5\% \& \$x\_2\textasciicircum{}\#\textasciitilde{} & $" in text
    assert r"{*}a-{}-b\textbackslash{}n\textless{}\textbar{}\textgreater{} & " in text
    assert not re.search(r"(?<!\\)[%#_~]|\\input", text)
