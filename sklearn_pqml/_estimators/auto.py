"""The place of AutoARCH, which is not built yet."""


class AutoARCH:
    pass
