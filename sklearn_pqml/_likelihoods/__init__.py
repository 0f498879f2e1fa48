"""Likelihoods: terms, the variance recursion, gradient and curvature."""
