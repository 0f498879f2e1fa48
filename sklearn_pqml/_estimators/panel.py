"""The place of PanelARCH, which is not built yet."""


class PanelARCH:
    pass
