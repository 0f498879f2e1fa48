"""Layers import one way, and lean on nothing optional or private."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import sklearn_pqml

PACKAGE = Path(sklearn_pqml.__file__).parent
LAYERS = [
    {"_typing", "_warn"},
    {"_arguments", "_criteria", "_parallel", "_storage"},
    {"_penalties"},
    {"_solver", "_kernels"},
    {"_arch", "_custom"},
    {"_input"},
    {"_inference", "_forecasting"},
    {"_summary"},
    {"_selection"},
    {"_estimators"},
    {"_backtest"},
    {"datasets", "metrics", "plotting"},
    {"__init__"},
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer}
SOURCES = sorted(p for p in PACKAGE.rglob("*") if p.suffix in (".py", ".pyx", ".pxd"))


def imported_modules(path):
    package = ["sklearn_pqml", *path.relative_to(PACKAGE).parts[:-1]]
    pattern = r"^\s*(?:from|c?import) (\.*)([\w.]*)(?: c?import (\w+))?"
    for dots, module, name in re.findall(pattern, path.read_text("utf-8"), re.M):
        base = package[: len(package) + 1 - len(dots)] if dots else []
        yield base + (module.split(".") if module else [name])


@pytest.mark.parametrize("path", SOURCES, ids=lambda p: str(p.relative_to(PACKAGE)))
def test_imports(path):
    own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
    for top, *rest in imported_modules(path):
        if top == "sklearn_pqml":
            assert rest[0] == own or RANK[rest[0]] < RANK[own]
        elif top == "sklearn":
            assert own not in ("_solver", "_kernels", "_arch", "_custom")
            assert not any(part.startswith("_") for part in rest)


def test_optional_packages_are_not_imported():
    code = (
        "import sys; sys.modules.update(pandas=None, polars=None, matplotlib=None);"
        "import sklearn_pqml as p; X, y, _ = p.datasets.make_arch_x(random_state=0);"
        "print(p.PenalizedARCHCV().fit(X, y).summary())"
    )
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "lag_1" in output
