"""
The risk of a portfolio
=======================

From the prices of 20 stocks (from ``skfolio``) to a table of volatilities, a
portfolio's value at risk, and what each position contributes to its expected shortfall.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from skfolio.datasets import load_sp500_dataset

from sklearn_pqml import PanelARCH, log_returns

returns = log_returns(load_sp500_dataset().loc["2010":])
model = PanelARCH().fit(returns)

# %%
# Annualized volatilities in per cent: tomorrow's, and that of the next month.

ahead = model.forecast_frame(22, periods_per_year=252)
table = pd.DataFrame({"day": ahead.iloc[0], "month": np.sqrt((ahead**2).mean())})
print(table.sort_values("day").round(1))

# %%
# Weights are matched by name, and a negative one is a short position. The losses are in
# per cent of the portfolio's value.

weights = pd.Series(
    {"AAPL": 0.3, "MSFT": 0.25, "AMD": 0.1, "JPM": 0.2, "KO": 0.2, "XOM": 0.15}
)
weights["BAC"] = -0.2
for days in (1, 10):
    print(f"{days:2}-day 99% VaR: {model.value_at_risk(weights, 0.01, days):.2f}")

# %%
# The contributions sum to the expected shortfall. The hedge's is negative.

parts = pd.Series(model.risk_contributions(weights, 0.025), returns.columns)
parts = parts[weights.index].sort_values()

figure, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
ax.barh([f"{name} ({weights[name]:+.0%})" for name in parts.index], parts)
ax.axvline(0, color="black", linewidth=0.8)
ax.set_xlabel("Mean loss on the worst 2.5% of days, in per cent of the portfolio")
ax.set_title(f"Contributions to an expected shortfall of {parts.sum():.2f}%")
