"""
The penalties
=============

Figure 1 of Nielsen and Rahbek: three penalties at ``lam=1``.

Each has a positive slope at zero, which is what makes coefficients exactly zero. The
LASSO keeps that slope, and so shrinks large coefficients too. SCAD and the hard
threshold level off, and leave them alone.
"""

import matplotlib.pyplot as plt

from sklearn_pqml import LASSO, SCAD, HardThreshold
from sklearn_pqml.plotting import plot_penalties

plot_penalties([LASSO(), SCAD(a=3.7), HardThreshold()], lam=1.0)
plt.show()
