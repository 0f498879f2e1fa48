"""A summary as text and as HTML."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from html import escape
from textwrap import fill

from .._storage import StoredResult

Row = tuple[str, ...]
_WIDTH = 79


@dataclass(frozen=True, repr=False)
class Summary(StoredResult):
    """What ``summary`` returns. It prints as text, and shows as HTML in a notebook.

    Attributes
    ----------
    title : str
        The estimator.
    facts : tuple of (str, str)
        Labels and values that describe the sample and the fit.
    header : tuple of str
        The names of the columns.
    rows : tuple of tuple of str
        A row for each non-zero parameter.
    zeros : str
        The count of the other parameters.
    notes : tuple of str
        What limits the intervals.

    Examples
    --------
    >>> from sklearn_pqml import PenalizedARCHRegressor
    >>> from sklearn_pqml.datasets import make_arch_x
    >>> _, returns, _ = make_arch_x(1000, n_covariates=0, random_state=0)
    >>> summary = PenalizedARCHRegressor(lags=1, lam=0).fit(returns).summary()
    >>> [row[0] for row in summary.rows]
    ['mu', 'omega', 'lag_1']
    """

    title: str
    facts: tuple[tuple[str, str], ...]
    header: Row
    rows: tuple[Row, ...]
    zeros: str
    notes: tuple[str, ...]
    # The numbers of `rows`, unrounded. Format version 1 did not keep them.
    _numbers: tuple[tuple[float, ...], ...] | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        indent = 2 + max(len(label) for label, _ in self.facts)
        facts = [_wrap(label.ljust(indent), value) for label, value in self.facts]
        cells = [[_one_line(cell) for cell in row] for row in (self.header, *self.rows)]
        first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
        head, *body = (
            "   ".join([name.ljust(first), *map(str.rjust, values, widths)]).rstrip()
            for name, *values in cells
        )
        rule = "-" * len(head)
        notes = [_wrap("* ", note) for note in self.notes]
        table = [head, rule, *body, rule, self.zeros]
        blocks = [[self.title, "=" * len(self.title), *facts], table, notes]
        return "\n\n".join("\n".join(block) for block in blocks if block)

    def _repr_html_(self) -> str:
        facts = "".join(_html_row(row, "td", "left") for row in self.facts)
        body = "".join(_html_row(row, "td", "right") for row in self.rows)
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        # The classes keep MathJax from reading dollar signs in a name as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><strong>{escape(self.title)}</strong></p><table>{facts}</table>"
            f"<table><thead>{_html_row(self.header, 'th', 'right')}</thead>"
            f"<tbody>{body}</tbody></table><p>{escape(self.zeros)}</p>"
            f"<ul>{notes}</ul></div>"
        )


def _one_line(text: str) -> str:
    """A name may hold line breaks or a terminal's control codes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _wrap(label: str, text: str) -> str:
    return fill(
        _one_line(text),
        _WIDTH,
        initial_indent=label,
        subsequent_indent=" " * len(label),
        break_on_hyphens=False,
    )


def _html_row(row: Iterable[str], tag: str, align: str) -> str:
    name, *values = map(escape, row)
    cells = "".join(f'<{tag} style="text-align:{align}">{v}</{tag}>' for v in values)
    return f'<tr><th style="text-align:left">{name}</th>{cells}</tr>'
