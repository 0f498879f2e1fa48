"""
Select among 130 lags
=====================

The main job: offer 130 lags of the S&P 500's daily returns (1999 to 2018, as shipped
with ``arch``), and let the BIC choose a point on the SCAD path.
"""

import matplotlib.pyplot as plt
from arch.data import sp500

from sklearn_pqml import PenalizedARCHCV, PenalizedARCHRegressor, log_returns, plotting

returns = log_returns(sp500.load()["Adj Close"])
model = PenalizedARCHCV(PenalizedARCHRegressor(lags=130)).fit(returns)
print(model.summary())

# %%
# The lags that were kept, the search that chose them, and the volatility they give.

figure, axes = plt.subplot_mosaic("ab;cc", figsize=(10, 7), layout="constrained")
plotting.plot_lags(model, ax=axes["a"])
plotting.plot_criterion_path(model, ax=axes["b"])
plotting.plot_volatility(model, ax=axes["c"])
figure.suptitle(f"S&P 500: {len(model.selected_lags_)} of 130 lags")
figure.savefig("sp500_model.png", dpi=120)
print("Saved sp500_model.png")
