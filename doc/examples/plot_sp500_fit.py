"""
A sparse ARCH(130) model of the S&P 500
=======================================

Nielsen and Rahbek offer 130 lags to the daily returns of 2003 to 2022, and compare the
few that are selected with a GARCH(1,1). This example redraws their Figure 2.
"""

import matplotlib.pyplot as plt
from skfolio.datasets import load_sp500_index

from sklearn_pqml import PenalizedARCHCV, PenalizedARCHRegressor, log_returns, plotting

prices = load_sp500_index()["SP500"].loc["2002-12-31":"2022-09-27"]
returns = log_returns(prices)

# %%
# Select the lags
# ---------------
# SCAD proposes a set of lags at each ``lam``, and the HQIC of its unpenalized refit
# decides. ``hold_back`` scores the GARCH model on the same rows.

sparse = PenalizedARCHCV(PenalizedARCHRegressor(lags=130), criterion="hqic")
sparse.fit(returns)
garch = PenalizedARCHRegressor(lags=1, garch_lags=1, lam=0, hold_back=130).fit(returns)

published = {*range(1, 12), 33, 56, 61, 71, 120}
print("Selected lags:", sparse.selected_lags_)
print("Only here:", sorted(set(sparse.selected_lags_) - published))
print("Only in the paper:", sorted(published - set(sparse.selected_lags_)))
print(f"HQIC: sparse ARCH {sparse.hqic_:.1f}, GARCH(1,1) {garch.hqic_:.1f}")

# %%
# Fourteen of the paper's 16 lags are selected. The paper names neither its criterion
# nor its rule for the first rows, and the last few lags are close calls.
#
# The four panels
# ---------------
# The two volatilities are hard to tell apart. The autocorrelations of the sparse model
# fall faster at first, as the sample's do, and its long lags hold up their tail.

fig, axes = plt.subplots(2, 2, figsize=(11, 7), layout="constrained")
(index, changes), (volatility, acf) = axes
index.plot(prices, linewidth=0.9)
index.set(title="(A) S&P 500", ylabel="Index")
changes.plot(returns, linewidth=0.5)
changes.set(title="(B) Log returns", ylabel="Per cent")
for model, label in ((sparse, "sparse ARCH(130)"), (garch, "GARCH(1,1)")):
    plotting.plot_volatility(model, label=label, show_returns=False, ax=volatility)
    plotting.plot_acf(model, 200, label=label, ax=acf)
volatility.lines[0].set_linewidth(1.8)  # or the GARCH line would hide it
volatility.set(title="(C) Conditional volatility", ylabel="Per cent")
acf.set(title="(D) ACF of squared shocks", ylabel="Autocorrelation")
for ax in (index, changes):
    ax.sharex(volatility)
volatility.set_xlim(prices.index[0], prices.index[-1])

# %%
# How the lags were chosen
# ------------------------

fig, axes = plt.subplot_mosaic("ab;cc", figsize=(11, 7), layout="constrained")
plotting.plot_criterion_path(sparse, ax=axes["a"])
plotting.plot_coef_path(sparse, ax=axes["b"])
plotting.plot_lags(sparse, ax=axes["c"])
plt.show()
