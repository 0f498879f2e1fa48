"""The place of PenalizedMEMRegressor, which is not built yet."""


class PenalizedMEMRegressor:
    pass
