"""Forecasts from refits on past rows only, and how well they did."""
