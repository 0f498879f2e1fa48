"""
Sweep a panel
=============

Select a model for each of 20 stocks (from ``skfolio``) through joblib. One more column
is broken on purpose: its error is reported, and the other results are kept.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from skfolio.datasets import load_sp500_dataset

from sklearn_pqml import PenalizedARCHCV, PenalizedARCHRegressor, log_returns

panel = log_returns(load_sp500_dataset()).loc["2003":]
panel["BROKEN"] = panel["KO"].mask(panel.index == "2010-05-06")


def select(returns):
    estimator = PenalizedARCHRegressor(windows=[2, 5, 13, 34, 89], leverage=True)
    try:
        return PenalizedARCHCV(estimator, criterion="hqic").fit(returns)
    except ValueError as error:
        return error


# %%
# To run the same lines on a cluster, create a ``distributed.Client`` and put them
# under ``with joblib.parallel_config(backend="dask"):``.

tasks = (delayed(select)(panel[name]) for name in panel)
results = dict(zip(panel, Parallel(n_jobs=2, prefer="threads")(tasks), strict=True))

coefficients = {}
for name, result in results.items():
    if isinstance(result, ValueError):
        print(f"{name} failed: {result}")
    else:
        coefficients[name] = pd.Series(result.coef_, result.term_names_)
table = pd.DataFrame(coefficients)

# %%
# Blank cells are exact zeros.

figure, ax = plt.subplots(figsize=(9, 4.5), layout="constrained")
image = ax.imshow(np.ma.masked_equal(table, 0), cmap="viridis_r", vmin=0)
ax.set_xticks(range(table.shape[1]), table.columns, rotation=90)
ax.set_yticks(range(table.shape[0]), table.index)
ax.set_title("Selected terms by stock")
figure.colorbar(image, label="Coefficient")
