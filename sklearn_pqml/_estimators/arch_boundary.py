"""The test that terms of an ARCH estimator are zero."""

from .arch_base import BaseARCH


class BoundaryMixin(BaseARCH):
    pass
