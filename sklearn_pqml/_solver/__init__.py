"""Maximizes Q = L - n * sum p(beta_j) for any likelihood, under beta >= 0."""
