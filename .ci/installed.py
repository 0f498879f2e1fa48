"""Use an installed copy that has none of the optional packages beside it."""

from importlib.resources import files
from importlib.util import find_spec

from sklearn_pqml import PenalizedARCHCV
from sklearn_pqml.datasets import make_arch_x

assert not any(find_spec(name) for name in ("pandas", "matplotlib", "dask", "Cython"))
assert "site-packages" in str(files("sklearn_pqml"))
assert files("sklearn_pqml").joinpath("py.typed").is_file()

X, y, coef = make_arch_x(5000, random_state=0)
model = PenalizedARCHCV().fit(X, y)
print(model.summary())
assert model.selected_terms_ == ["lag_1", "lag_2", "lag_3", "x0", "x1", "x2"]
