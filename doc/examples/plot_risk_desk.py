"""
From prices to a forecast, a VaR and a backtest
===============================================

A table of S&P 500 prices, whose dates are text as in a CSV file, gives next month's
volatility, a ten-day value at risk and a comparison of three models.
"""

from arch.data import sp500

from sklearn_pqml import AutoARCH, PenalizedARCHRegressor, backtest, log_returns
from sklearn_pqml.metrics import compare
from sklearn_pqml.plotting import plot_backtest, plot_forecast

prices = sp500.load()[["Adj Close"]].reset_index().astype({"Date": str})
returns = log_returns(prices, parse_dates=True)
model = AutoARCH().fit(returns)
print(model.forecast_frame(5, periods_per_year=252).round(2))
print(f"Ten-day 1% VaR: {model.value_at_risk(0.01, 10, random_state=0):.1f}%")
plot_forecast(model, 22, periods_per_year=252, unit="%")

# %%
# Each model is refitted every quarter on the last 1,000 days. ``pvalue`` tests whether
# its loss is really above the best one's.

models = {
    "AutoARCH": AutoARCH(),
    "GARCH": PenalizedARCHRegressor(1, garch_lags=1, lam=0),
    "GJR": PenalizedARCHRegressor(1, garch_lags=1, leverage=True, lam=0),
}
runs = {k: backtest(m, returns, window=1000, refit_every=63) for k, m in models.items()}
print(runs["AutoARCH"], compare(runs).round(3).T, sep="\n\n")
plot_backtest(runs["AutoARCH"], unit="%")
