"""The public ARCH and ARCH-X estimators."""

from collections.abc import Sequence
from typing import TypeVar

from .._penalties import Penalty
from .arch_boundary import BoundaryMixin
from .arch_diagnostics import DiagnosticsMixin
from .arch_risk import RiskMixin
from .inference import InferenceMixin

Lags = int | Sequence[int]
T = TypeVar("T", bound=type)

_PARAMETERS = """lags : int, list of int or None, default=None
        Lags of the squared shock: ``130`` for 1 to 130, a list for those lags, ``0``
        for none. None is ``max(1, min(n // 10, floor(12 * (n / 100) ** 0.25)))`` for
        ``n`` rows, or 1 if ``windows`` or ``garch_lags`` is set.
    windows : list of int, default=None
        Widths ``w`` of terms that average the last ``w`` squared shocks.
    leverage : bool, default=False
        Whether each lag and window gets a twin that counts negative shocks only.
    garch_lags : int or list of int, default=0
        Lags of the variance itself. Their coefficients sum below 1, and are zero when
        no other term is active.
    penalty : {"scad", "lasso", "hard", "mcp"} or Penalty, default="scad"
        The penalty on each term.
    lam : float or None, default=None
        Its strength. 0 gives the QMLE. None is ``sqrt(log(n) / n)``, which is rarely
        sparse on real returns: let :class:`PenalizedARCHCV` choose.
    post_estimate : bool, default=False
        Whether to refit the selected terms without a penalty.
    terms : list of str, default=None
        Allow only these terms, on the same rows as the full model.
    fit_mean : bool, default=True
        Whether to estimate ``mu``, which is otherwise 0.
    presample : {"condition", "mean"}, default="condition"
        With ``"condition"`` the first rows only feed the lags. With ``"mean"`` every
        row is scored, and each series takes its mean before the sample.
    hold_back : int, default=None
        Leave this many first rows unscored, so that criteria compare across models
        with different lags.
    tol : float, default=1e-8
        The largest violation of the first-order conditions of ``Q / n``, on unit-free
        parameters, that counts as converged.
    max_iter : int, default=200
        The most steps from each start.
    warm_start : bool, default=False
        Whether to begin from the previous fit, in place of the usual starts."""

_ATTRIBUTES = """mu_, omega_ : float
        The mean, and the intercept of the variance.
    coef_ : ndarray of shape (n_terms,)
        The coefficient of each term; exactly 0.0 if it is not selected.
    term_names_ : ndarray of str of shape (n_terms,)
        Such as ``lag_1``, ``window_5``, ``neg_lag_1``, ``garch_1`` or ``vix_lag_1``.
    support_ : ndarray of bool of shape (n_terms,)
        Which terms are selected.
    selected_terms_ : list of str
        Their names.
    selected_lags_ : list of int
        The ``i`` of each selected ``lag_i``.
    params_, param_names_ : ndarray of shape (n_params,)
        ``mu`` (if it is estimated), ``omega``, and then the terms.
    lam_ : float
        The strength of the penalty that was used.
    loglik_, aic_, hqic_, bic_ : float
        The log-likelihood, with its constant, and the information criteria.
    n_obs_ : int
        The number of scored rows.
    converged_ : bool
        Whether ``kkt_violation_`` is at most ``tol``.
    kkt_violation_ : float
        The largest violation of the first-order conditions.
    n_iter_ : int
        Iterations from the start that won.
    persistence_ : float
        The sum of the lag, window and garch coefficients, with neg terms by half.
    conditional_variance_, std_resid_ : ndarray of shape (n_rows,)
        For each row given, in the caller's order. A leading NaN has no residual.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of str
        Their names, if X had any."""


def _with_shared_sections(cls: T) -> T:
    # Python 3.13 strips the indentation of docstrings, and earlier versions keep it.
    doc = cls.__doc__ or ""
    for key, text in (("<parameters>", _PARAMETERS), ("<attributes>", _ATTRIBUTES)):
        indented = f"    {key}" in doc
        doc = doc.replace(key, text if indented else text.replace("\n    ", "\n"))
    cls.__doc__ = doc
    return cls


class _ARCH(RiskMixin, DiagnosticsMixin, BoundaryMixin, InferenceMixin):
    """All that the two estimators can do."""


@_with_shared_sections
class PenalizedARCHRegressor(_ARCH):
    """A sparse ARCH model of returns, by penalized quasi-likelihood.

    With ``y_t = mu + e_t`` and the variance ``h_t = omega + sum_j beta_j * v_jt``, it
    maximizes ``Q = L - n * sum_j p(beta_j; lam)`` over ``omega > 0`` and
    ``beta_j >= 0``, where ``L`` is the Gaussian log-likelihood. Call it as ``fit(r)``,
    ``fit(None, r)`` or ``fit(r[:, None], r)``. To choose ``lam`` from the data, pass
    it to :class:`PenalizedARCHCV`.

    Parameters
    ----------
    <parameters>

    Attributes
    ----------
    <attributes>

    See Also
    --------
    PenalizedARCHCV : Chooses ``lam``, and so the terms.
    PenalizedARCHXRegressor : Adds covariates to the variance.

    Examples
    --------
    >>> from sklearn_pqml import PenalizedARCHCV, PenalizedARCHRegressor
    >>> from sklearn_pqml.datasets import make_arch_x
    >>> _, returns, _ = make_arch_x(5000, n_covariates=0, random_state=0)
    >>> PenalizedARCHCV(PenalizedARCHRegressor(lags=50)).fit(returns).selected_lags_
    [1, 2, 3]
    >>> PenalizedARCHRegressor(lags=6, lam=0.1).fit(returns).support_
    array([ True,  True,  True, False, False, False])
    """

    _role = "series"

    def __init__(
        self,
        lags: Lags | None = None,
        *,
        windows: Sequence[int] | None = None,
        leverage: bool = False,
        garch_lags: Lags = 0,
        penalty: Penalty | str = "scad",
        lam: float | None = None,
        post_estimate: bool = False,
        terms: Sequence[str] | None = None,
        fit_mean: bool = True,
        presample: str = "condition",
        hold_back: int | None = None,
        tol: float = 1e-8,
        max_iter: int = 200,
        warm_start: bool = False,
    ) -> None:
        self.lags = lags
        self.windows = windows
        self.leverage = leverage
        self.garch_lags = garch_lags
        self.penalty = penalty
        self.lam = lam
        self.post_estimate = post_estimate
        self.terms = terms
        self.fit_mean = fit_mean
        self.presample = presample
        self.hold_back = hold_back
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start


@_with_shared_sections
class PenalizedARCHXRegressor(_ARCH):
    """A sparse ARCH model with non-negative covariates in the variance.

    As :class:`PenalizedARCHRegressor`, with a term for each column of X. Call it as
    ``fit(covariates, returns)``.

    .. warning::

       By default row ``t`` of X enters the variance of ``y[t]``, so it must be known
       before ``y[t]``. A value from the same day's close is look-ahead: pass
       ``x_lags=1``.

    Parameters
    ----------
    <parameters>
    x_lags : int or list of int, default=0
        Lags of each covariate: ``3`` for 1 to 3, or a list, which may hold 0. The
        default lags nothing.
    standardize : bool, default=True
        Whether the penalty acts on unit-free coefficients (y over its standard
        deviation, each covariate over its mean) and not on the caller's.

    Attributes
    ----------
    <attributes>

    See Also
    --------
    PenalizedARCHCV : Chooses ``lam``, and so the terms.

    Examples
    --------
    >>> from sklearn_pqml import PenalizedARCHCV, PenalizedARCHXRegressor
    >>> from sklearn_pqml.datasets import make_arch_x
    >>> X, returns, _ = make_arch_x(5000, random_state=0)
    >>> model = PenalizedARCHCV(PenalizedARCHXRegressor(lags=6)).fit(X, returns)
    >>> model.selected_terms_
    ['lag_1', 'lag_2', 'lag_3', 'x0', 'x1', 'x2']
    """

    _role = "covariates"

    def __init__(
        self,
        lags: Lags | None = None,
        *,
        windows: Sequence[int] | None = None,
        leverage: bool = False,
        garch_lags: Lags = 0,
        penalty: Penalty | str = "scad",
        lam: float | None = None,
        post_estimate: bool = False,
        terms: Sequence[str] | None = None,
        fit_mean: bool = True,
        presample: str = "condition",
        hold_back: int | None = None,
        tol: float = 1e-8,
        max_iter: int = 200,
        warm_start: bool = False,
        x_lags: Lags = 0,
        standardize: bool = True,
    ) -> None:
        self.lags = lags
        self.windows = windows
        self.leverage = leverage
        self.garch_lags = garch_lags
        self.penalty = penalty
        self.lam = lam
        self.post_estimate = post_estimate
        self.terms = terms
        self.fit_mean = fit_mean
        self.presample = presample
        self.hold_back = hold_back
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.x_lags = x_lags
        self.standardize = standardize
