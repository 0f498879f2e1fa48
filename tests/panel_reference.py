"""A market to test on, and the panel's model in plain loops."""

import numpy as np
import pandas as pd
from scipy import stats

HALFLIVES = np.array([1, 5, 22, 66])
DECAYS = 0.5 ** (1 / HALFLIVES)


def market(n_rows, n_series, seed=0):
    """Dated returns with one factor, whose falls raise every series' volatility."""
    rng = np.random.default_rng(seed)
    z = rng.standard_normal((n_rows, 1)) + 1.3 * rng.standard_normal((n_rows, n_series))
    z /= np.sqrt(2.69 * rng.chisquare(8, z.shape) / 6)
    u, own, falls = np.empty_like(z), np.full(n_series, 0.8), 0.4
    for t in range(n_rows):
        u[t] = (0.15 + 0.6 * own + 0.9 * falls) * z[t]
        own += (1 - DECAYS[1]) * (np.abs(u[t]) - own)
        falls += (1 - DECAYS[1]) * (np.maximum(-u[t], 0).mean() - falls)
    dates = pd.bdate_range("2015-01-01", periods=n_rows, name="date")
    names = [f"s{j}" for j in range(n_series)]
    return pd.DataFrame(0.03 + u * rng.uniform(0.5, 3, n_series), dates, names)


def ragged(returns):
    """s0 is listed late, s1 is delisted, s2 has holidays and s3 stands still."""
    returns, n = returns.copy(), len(returns)
    returns.iloc[: n // 2, 0] = returns.iloc[-n // 4 :, 1] = np.nan
    returns.iloc[5::17, 2] = returns.iloc[100] = np.nan
    returns.iloc[110, :-1] = np.nan  # a day on which one series trades alone
    returns.iloc[40:44, 3] = returns.iloc[150:185, 3] = 0.0
    return returns


def filtered(y, design, params, filled=None):
    """sigma, the scale, u (NaN if missing) and what each missing return fed."""
    omega, df, *coef = params
    coef = np.pad(coef, (0, 16 - len(coef))).reshape(4, 4)
    size_mean = 2 * np.sqrt(df * (df - 2)) / (df - 1) * stats.t.pdf(0, df)
    pos, neg = (np.tile(part, (4, 1)) for part in design.parts)
    whole, falls = (pos + neg).mean(axis=1), neg.mean(axis=1)
    d = 0.5 ** (1 / 120) if design.market else 1.0
    trust = np.minimum(design.counts * (1 - 0.5 ** (1 / 120)), 1)
    top, bottom = trust * design.scale, trust.copy()
    zeros, idle = np.zeros(y.shape[1]), np.full(y.shape[1], np.inf)
    rows = []
    for t, row in enumerate(y):
        sigma = (
            omega + coef[0] @ pos + coef[1] @ neg + coef[2] @ whole + coef[3] @ falls
        )
        scale = (2 * top + trust * design.scale) / (2 * bottom + trust)
        zeros = np.where(np.isnan(row), zeros, (zeros + 1) * (row == 0))
        u = np.where(zeros >= 22, np.nan, (row - design.mu) / scale)
        seen, fill = ~np.isnan(u), size_mean * sigma if filled is None else filled[t]
        rows.append((sigma, scale, u, fill))
        pos = (pos.T * DECAYS).T + np.outer(
            1 - DECAYS, np.where(seen, u.clip(0), fill / 2)
        )
        neg = (neg.T * DECAYS).T + np.outer(
            1 - DECAYS, np.where(seen, (-u).clip(0), fill / 2)
        )
        if seen.any():
            capped = u[seen].clip(-20, 20)
            size, fall = np.abs(capped).mean(), (-capped).clip(0).mean()
            if len(closed := fill[~seen & (idle <= 10)]) > seen.sum():
                size = np.append(np.abs(capped), closed).mean()
                fall = np.append((-capped).clip(0), closed / 2).mean()
            top[seen] = d * top[seen] + (1 - d) * np.abs(capped) * scale[seen]
            bottom[seen] = d * bottom[seen] + (1 - d) * size
            idle = np.where(seen, 0, idle + 1)
        else:
            size = fill[idle <= 10].mean()
            fall = size / 2
        whole = DECAYS * whole + (1 - DECAYS) * size
        falls = DECAYS * falls + (1 - DECAYS) * fall
    return np.moveaxis(np.array(rows), 1, 0)


def logliks(u, sigma, df):
    return stats.t.logpdf(u, df, scale=sigma * np.sqrt(1 - 2 / df))
