"""Which slice of the parameters is the mean, omega, the shape and the terms."""

from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Layout:
    """The order is mu, the ar coefficients, omega, the density's shape, the terms.

    The compiled likelihood takes its positions from this object too.
    """

    fit_mean: bool = True
    ar_lags: tuple[int, ...] = ()
    shape_names: tuple[str, ...] = ()

    @cached_property
    def omega(self) -> int:
        return self.fit_mean + len(self.ar_lags)

    @cached_property
    def n_free(self) -> int:
        return self.omega + 1 + len(self.shape_names)

    @cached_property
    def mu(self) -> slice:
        """Empty if mu is not estimated."""
        return slice(0, int(self.fit_mean))

    @cached_property
    def ar(self) -> slice:
        return slice(int(self.fit_mean), self.omega)

    @cached_property
    def mean(self) -> slice:
        return slice(0, self.omega)

    @cached_property
    def shape(self) -> slice:
        return slice(self.omega + 1, self.n_free)

    @cached_property
    def terms(self) -> slice:
        return slice(self.n_free, None)

    @cached_property
    def reach(self) -> int:
        """The rows that must come before a row for its mean to exist."""
        return max(self.ar_lags, default=0)

    @cached_property
    def free_names(self) -> tuple[str, ...]:
        mu = ("mu",) if self.fit_mean else ()
        return (*mu, *(f"ar_{i}" for i in self.ar_lags), "omega", *self.shape_names)
