"""scikit-learn's contract around the solver."""
