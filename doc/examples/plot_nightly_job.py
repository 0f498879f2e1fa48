"""
A nightly job
=============

A model is fitted once and stored. Each night, a job loads it, adds the day, and writes
tomorrow's figures as JSON.
"""

import json
import pickle
from pathlib import Path
from tempfile import TemporaryDirectory

from arch.data import sp500

from sklearn_pqml import AutoARCH, log_returns


def nightly(folder, prices):
    stored = folder / "model.pkl"
    model = pickle.loads(stored.read_bytes())  # Load only files that you trust.
    model.update(log_returns(prices))
    report = {
        "as_of": model.sample_end_.date().isoformat(),
        "volatility": model.forecast(1)[0] ** 0.5,
        "value_at_risk": model.value_at_risk(0.01),
        "expected_shortfall": model.expected_shortfall(0.025),
        "parameters": model.named_params_,
    }
    (folder / "risk.json").write_text(json.dumps(report, indent=2))
    # A rename, so that a job that is killed cannot leave half a model.
    (folder / "model.new").write_bytes(pickle.dumps(model))
    (folder / "model.new").replace(stored)


# %%
# The job is given the last ten prices. ``update`` skips the days that the model holds,
# so a missed night is made up, and a second run changes nothing. If the vendor has
# revised a price, it raises.

prices = sp500.load()["Adj Close"]
with TemporaryDirectory() as name:
    folder = Path(name)
    model = AutoARCH().fit(log_returns(prices.loc[:"2018-01"]))
    (folder / "model.pkl").write_bytes(pickle.dumps(model))
    for day in ("2018-02-01", "2018-02-05", "2018-02-05"):
        nightly(folder, prices.loc[:day].tail(10))
    print((folder / "risk.json").read_text())
