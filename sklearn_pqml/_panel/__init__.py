"""Many series with shared coefficients: their likelihood, forecasts and joint risk."""
