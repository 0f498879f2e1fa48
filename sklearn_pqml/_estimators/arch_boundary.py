"""The test that terms of an ARCH estimator are zero."""

from collections.abc import Sequence

import numpy as np

from .._arguments import (
    check_integer,
    check_n_jobs,
    listed,
    make_generator,
    term_positions,
)
from .._inference import boundary
from .._typing import Mask
from .._warn import warn
from .arch_base import BaseARCH


class BoundaryMixin(BaseARCH):
    def boundary_test(
        self,
        terms: str | Sequence[str],
        n_boot: int = 999,
        random_state: int | np.random.RandomState | np.random.Generator | None = None,
        n_jobs: int | None = None,
    ) -> boundary.BoundaryTest:
        """Test that some terms are all zero, by a bootstrapped likelihood ratio.

        Zero is the boundary of a term, so the chi-squared distribution does not apply.
        The test compares the QMLE on all the allowed terms with the QMLE without the
        tested ones, whatever penalty this estimator was fitted with.

        .. warning::

           The test is not valid for terms that were picked on the same data, such as
           those that a search selected. Name the terms before you see the fit.

        Parameters
        ----------
        terms : str or list of str
            Names from ``term_names_``.
        n_boot : int, default=999
            The number of bootstrap draws. The least p-value is ``1 / (n_boot + 1)``.
        random_state : int, RandomState, Generator or None, default=None
            Pass an int for the same result on every call.
        n_jobs : int, default=None
            Workers for the draws, on joblib's active backend. The result does not
            depend on it.

        Returns
        -------
        BoundaryTest
            With ``statistic``, ``pvalue``, ``terms``, ``n_boot`` and ``n_unconverged``.

        Examples
        --------
        >>> from sklearn_pqml import PenalizedARCHXRegressor
        >>> from sklearn_pqml.datasets import make_arch_x
        >>> X, returns, _ = make_arch_x(2000, random_state=0)
        >>> model = PenalizedARCHXRegressor(lags=6, lam=0).fit(X, returns)
        >>> model.boundary_test(["x0"], n_boot=99, random_state=0).pvalue
        0.01
        """
        self._check_fitted()
        n_boot = check_integer("n_boot", n_boot, 1, 10**7)
        check_n_jobs(n_jobs)
        estimate, posed = self._estimate, self._fitted_model()
        null = self._null_mask([terms] if isinstance(terms, str) else terms)
        boundary.check_identified(posed, estimate.allowed, null)
        if estimate.searched:
            warn(
                "The search picked its terms on these same data, so this p-value is "
                "too small for any term that it could have dropped. Test terms named "
                "in advance on an estimator that offers all the terms, fitted with "
                "lam=0."
            )
        return boundary.boundary_test(
            boundary.unpenalized(
                posed, estimate.allowed, estimate.tol, estimate.max_iter
            ),
            null,
            posed.to_theta(self.params_),
            self._fitted_rows(),
            n_boot,
            int.from_bytes(make_generator(random_state).bytes(16), "little"),
            n_jobs,
        )

    def _null_mask(self, terms: Sequence[str]) -> Mask:
        """The parameters that are left when `terms` are zero."""
        null = self._estimate.allowed.copy()
        allowed = null[len(null) - len(self.term_names_) :]
        tested = term_positions("terms", terms, tuple(self.term_names_))
        if not tested:
            raise ValueError("terms is empty. Name at least one term to test.")
        if barred := [self.term_names_[j] for j in tested if not allowed[j]]:
            raise ValueError(
                f"{listed(barred)} cannot be tested, since this fit held it at zero: a "
                "search, terms= or an infinite or adaptive weight left it out, or its "
                "covariate is constant or a duplicate. Test on an estimator that "
                "allows it, fitted with lam=0 and terms=None."
            )
        allowed[tested] = False
        return null
