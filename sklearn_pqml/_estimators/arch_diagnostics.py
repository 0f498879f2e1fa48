"""The methods of an ARCH estimator that check its fit."""

from .arch_base import BaseARCH


class DiagnosticsMixin(BaseARCH):
    pass
