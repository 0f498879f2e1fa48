"""Every snippet of the README, the manual and the docstrings runs as shown."""

import doctest
import inspect
from pathlib import Path

import matplotlib
import pytest

import sklearn_pqml
from sklearn_pqml import datasets, metrics, plotting

matplotlib.use("Agg")

TOP = Path(__file__).parents[2]
PAGES = [TOP / "README.rst", *sorted(TOP.glob("doc/*.rst"))]
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
PUBLIC = {
    name: getattr(module, name)
    for module in (sklearn_pqml, datasets, metrics, plotting)
    for name in module.__all__
    if callable(getattr(module, name))
}
METHODS = {
    method.__qualname__: method
    for owner in PUBLIC.values()
    if inspect.isclass(owner)
    for name, method in inspect.getmembers(owner, inspect.isfunction)
    if not name.startswith("_") and method.__module__.startswith("sklearn_pqml")
}


def run_examples(text, name):
    import matplotlib.pyplot as plt

    test = doctest.DocTestParser().get_doctest(text, {"__name__": name}, name, name, 0)
    failed, _ = doctest.DocTestRunner(optionflags=FLAGS).run(test)
    plt.close("all")
    assert not failed


@pytest.mark.parametrize(
    "page", [p for p in PAGES if ">>>" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page.read_text("utf-8"), "__main__")


@pytest.mark.parametrize("name", PUBLIC)
def test_public_object_has_an_example_that_runs(name):
    assert ">>>" in PUBLIC[name].__doc__
    run_examples(PUBLIC[name].__doc__, name)


@pytest.mark.parametrize("name", METHODS)
def test_public_method_is_documented(name):
    assert inspect.getdoc(METHODS[name])
    run_examples(inspect.getdoc(METHODS[name]), name)


@pytest.mark.parametrize("name", PUBLIC)
def test_docstring_and_api_page_name_everything(name):
    assert name in (TOP / "doc" / "api.rst").read_text("utf-8")
    if name not in ("Likelihood", "BacktestResult"):
        for parameter in inspect.signature(PUBLIC[name]).parameters:
            assert parameter.startswith("_") or parameter in PUBLIC[name].__doc__
