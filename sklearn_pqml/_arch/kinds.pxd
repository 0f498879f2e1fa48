# The values of terms.Kind.
cdef enum:
    LAG, WINDOW, GARCH, COVARIATE
