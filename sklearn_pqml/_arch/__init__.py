"""The volatility model: its terms, densities, likelihood and fitted form."""
