"""Measurements behind the figures in doc/; run them from the top of the checkout."""
