# The values of terms.Series. Those of the shocks come first.
cdef enum:
    SIZE = 0
    NEG = 1
    POS = 2
    LEVEL = 3
    COVARIATE = 4
    N_SHOCK_SERIES = 3

# The values of terms.Filter.
cdef enum:
    LAG = 0
    WINDOW = 1
    EWMA = 2
