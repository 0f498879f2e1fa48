"""The methods of an ARCH estimator that simulate returns and measure risk."""

from .arch_forecasts import ForecastMixin


class RiskMixin(ForecastMixin):
    pass
