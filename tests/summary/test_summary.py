import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

from sklearn_pqml import (
    PenalizedARCHCV,
    PenalizedARCHRegressor,
    PenalizedARCHXRegressor,
)
from sklearn_pqml.datasets import make_arch_x

X, Y, _ = make_arch_x(1000, random_state=0)


def test_130_lags_fit_on_a_screen(sp500):
    model = PenalizedARCHCV(PenalizedARCHRegressor(130), criterion="hqic").fit(sp500)
    summary = model.summary()
    facts, lines = dict(summary.facts), str(summary).splitlines()
    assert facts["Sample"].startswith("4,839 scored rows, 2003-07-10 to 2022-09-27")
    assert (
        facts["Penalty"]
        == f"SCAD with lam = {model.lam_:.4g}, then refitted without it"
    )
    assert f"HQIC {model.hqic_:.2f}" in facts["Criteria"]
    assert facts["Persistence"] == f"{model.persistence_:.4f}"
    assert [row[0] for row in summary.rows] == ["mu", "omega", *model.selected_terms_]
    assert f"{np.sum(model.coef_ == 0)} of 130 terms are zero." in lines
    assert len(lines) < 45 and max(map(len, lines)) < 80


def test_rows_hold_the_methods_numbers():
    model = PenalizedARCHXRegressor(6, lam=0.1).fit(X, Y / 100)
    summary = model.summary(alpha=0.1, kind="opg")
    assert summary.header[3:] == ("90% lower", "90% upper", "bias")
    columns = [model.std_errors("opg"), model.conf_int(0.1, "opg")]
    expected = np.column_stack([model.params_, *columns, model.asymptotic_bias()])
    shown = np.array([row[1:] for row in summary.rows], dtype=float)
    np.testing.assert_allclose(shown, expected[model.params_ != 0], rtol=5e-4)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"lam": 0}, ["not valid: a QMLE with terms on the boundary"]),
        ({"lam": 0, "lags": 1, "terms": ["lag_1", "x0"]}, ["held at zero"]),
        ({"penalty": "lasso"}, ["not valid: a LASSO", "too narrow"]),
        ({"penalty": "lasso", "post_estimate": True}, ["too narrow"]),
        ({}, ["still shrinks 'lag_1'", "too narrow"]),
    ],
)
def test_notes(options, expected):
    model = PenalizedARCHXRegressor(**{"lags": 6, **options}).fit(X, Y)
    for note, words in zip(model.summary().notes, expected, strict=True):
        assert words in note


def test_interior_qmle_needs_no_note():
    assert PenalizedARCHRegressor(2, lam=0).fit(Y).summary().notes == ()


def test_search_that_chooses_the_qmle_says_so():
    search = PenalizedARCHCV(PenalizedARCHXRegressor(6), lams=[0.0]).fit(X, Y)
    assert "QMLE with terms on the boundary" in search.summary().notes[0]


@pytest.mark.parametrize(
    ("model", "pattern"),
    [
        (PenalizedARCHXRegressor(), r"the default, sqrt\(log\(n\) / n\)"),
        (PenalizedARCHXRegressor(lam=0.1), "given"),
        (PenalizedARCHCV(lams=20), "lowest BIC on a grid of 20 values"),
        (PenalizedARCHCV(criterion="cv", lams=5), r"lowest held-out loss \(1\..*"),
        (
            PenalizedARCHCV(criterion=lambda L, d, n: d - L),
            "lowest custom criterion .*",
        ),
        (PenalizedARCHCV(criterion="aic", search="gss"), "lowest AIC by golden .*"),
        (PenalizedARCHCV(search="stepwise", lams=2), ".*stepwise .* a better model"),
        (
            PenalizedARCHCV(search="exact"),
            ".*, and proved the optimum among .*",
        ),
    ],
)
def test_how_lam_was_chosen(model, pattern):
    summary = model.fit(X, Y).summary()
    assert re.fullmatch(pattern, dict(summary.facts)["Choice of lam"])
    assert "nan" not in str(summary)


def test_shortfalls_are_shown():
    with pytest.warns(ConvergenceWarning):
        model = PenalizedARCHXRegressor(6, max_iter=1).fit(X, Y)
        search = PenalizedARCHCV(search="exact", max_fits=1).fit(X, Y)
    assert dict(model.summary().facts)["Converged"].startswith("NO")
    assert "did not converge" in model.summary().notes[0]
    assert "but stopped" in dict(search.summary().facts)["Choice of lam"]


def test_names_stay_text():
    name = '<img src="x">&\n\x1b[0m'
    frame = pd.DataFrame({name: X[:, 0]})
    summary = PenalizedARCHXRegressor(1, lam=0.1).fit(frame, Y).summary()
    assert r'<img src="x">&\n\x1b[0m ' in str(summary)
    page = ElementTree.fromstring(summary._repr_html_().replace("\x1b", ""))
    assert page.find(".//img") is None
    assert name.replace("\x1b", "") in [cell.text for cell in page.iter("th")]
