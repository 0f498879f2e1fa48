"""Standard errors and the summary, for every estimator."""

from .base import BasePenalized


class InferenceMixin(BasePenalized):
    pass
