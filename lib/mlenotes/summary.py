"""A fit as a table, in plain text and in HTML."""

from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd

#: A wide table's parameters would fill thousands of screens.
MOST_ROWS = 500


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """What :meth:`Fit.summary` returns. ``table`` holds its numbers, unrounded."""

    title: str
    table: pd.DataFrame
    level: float
    facts: str
    note: str
    heading: str = "estimate"

    def _rounded(self) -> pd.DataFrame:
        percent = f"{100 * self.level:g}%"
        columns = [self.heading, "std. error", f"{percent} lower", f"{percent} upper"]
        shown = self.table.iloc[:MOST_ROWS]
        rows, labels = [_format_row(*row) for row in shown.to_numpy()], shown.index
        if hidden := len(self.table) - len(shown):
            rows, labels = [*rows, [""] * 4], pd.Index([*labels, f"and {hidden:,} more, in .table"])
        return pd.DataFrame(rows, index=labels, columns=columns)

    def __repr__(self) -> str:
        parts = [self.title, self._rounded().to_string(), self.facts, self.note]
        return "\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        note = f"<p><em>{escape(self.note)}</em></p>" if self.note else ""
        # The classes keep MathJax from reading a column name such as "$ paid, $ owed" as TeX.
        return (
            '<div class="fit-summary tex2jax_ignore mathjax_ignore">'
            f"<p><strong>{escape(self.title)}</strong></p>{self._rounded().to_html(border=0)}"
            f"<p>{escape(self.facts)}</p>{note}</div>"
        )


def _format_row(estimate: float, se: float, lower: float, upper: float) -> list[str]:
    """Show each number down to the third digit of the standard error, whatever the units."""
    if not 0 < se < np.inf:
        return ["" if np.isnan(value) else f"{value:.6g}" for value in (estimate, se, lower, upper)]
    place = int(np.floor(np.log10(se))) - 2

    def shown(value: float) -> str:
        if -9 < place < 6:
            return f"{value:z.{max(-place, 0)}f}"
        digits = int(np.floor(np.log10(max(abs(value), se)))) - place
        return f"{value:.{digits}e}"

    return [shown(value) for value in (estimate, se, lower, upper)]
