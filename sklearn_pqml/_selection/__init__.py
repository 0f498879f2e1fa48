"""Choosing lam, or the terms themselves, by a criterion."""
