"""Where the table lies among titles, comments, blank lines and notes."""

import re
from bisect import insort
from collections import Counter
from itertools import pairwise

from mlenotes.errors import InputError
from mlenotes.reading.cells import SAMPLE, Grid, Quoted, Row, is_comment, is_number

_NOTE = re.compile(r"[*†]|(?i:notes?|sources?)\b|[^\W\d][\w ]*:(\s|$)")


class Bounds:
    """Sorts the rows of a grid. A row in doubt stays in the table, where it will be reported."""

    def __init__(self, grid: Grid, missing: frozenset[str]) -> None:
        self.grid, self.missing = grid, missing
        filled = [i for i, row in enumerate(grid.rows) if "".join(row).strip()]
        self.comments = {
            i for i in filled if "#" in grid.rows[i][0] and _is_comment(grid.rows[i], grid.sep)
        }
        self.filled = [i for i in filled if i not in self.comments]
        sample = [self.cells(i) for i in self.filled[:SAMPLE]]
        if not sample:
            raise InputError("There are no data in the file.")
        # Titles and notes hold few numbers, so the rows that do hold them set the pattern.
        typical = [row for row in sample if any(map(is_number, row))] or sample
        self.width = Counter(map(len, typical)).most_common(1)[0][0]
        typical = [row for row in typical if len(row) == self.width]
        columns = list(zip(*typical[len(typical) // 2 :], strict=True))
        self.used = [j for j, column in enumerate(columns) if any(column)]
        self.numeric = [
            j
            for j, column in enumerate(columns)
            if sum(map(is_number, column)) >= max(sum(map(self.is_word, column)), 1)
        ]
        # A spreadsheet quotes a comment that has a comma, but in a column of text it is a value.
        quoted = [i for i in self.comments if isinstance(grid.rows[i][0], Quoted)]
        self.comments -= {i for i in quoted if i > self.filled[0] and self._fits_text(i)}
        self.filled = [i for i in filled if i not in self.comments]

    def cells(self, i: int) -> Row:
        return tuple(cell.strip() for cell in self.grid.rows[i])

    def is_word(self, cell: str) -> bool:
        return cell not in self.missing and not is_number(cell)

    def is_data(self, i: int) -> bool:
        """Whether a row has something, and no word, where the others have numbers."""
        row = self.cells(i)
        values = [row[j] for j in self.numeric if j < len(row)]
        fits = len(row) >= self.width and not any(row[self.width :])
        return fits and any(values) and not any(map(self.is_word, values))

    def take_as_header(self, i: int) -> None:
        self.comments.remove(i)
        insort(self.filled, i)

    def body(self, start: int) -> list[int]:
        """The rows of data: the filled rows from ``start`` on, less any notes."""
        body = self.filled[start:]
        while len(body) > 1 and self._is_note(body):
            body.pop()
        if not body:
            raise InputError(
                "There is no row of data under the names. If the first row is data, pass "
                "header=False."
            )
        self._check_comments(self.filled[start - 1] if start else -1)
        return body

    def _fits_text(self, i: int) -> bool:
        return 0 not in self.numeric and len(self.grid.rows[i]) == self.width

    def _check_comments(self, header: int) -> None:
        """A label such as #a must not pass for a comment unannounced."""
        doubts = []
        for i in sorted(self.comments):
            label = self.cells(i)[0]
            if "# " in label + " ":
                continue
            doubt = (
                f"The row that begins {label!r}, in {self.grid.place(i)}, could be a comment or "
                "data. Put a space after the # if it is a comment, or remove the # if not."
            )
            if 0 not in self.numeric and self.is_data(i):
                raise InputError(doubt)
            if self._fits_text(i) and i > header:
                doubts.append(f"{doubt} It is left out.")
        self.grid.doubts.extend(doubts[:1])

    def _is_note(self, body: list[int]) -> bool:
        """Whether the last row is prose under the table."""
        row = self.cells(body[-1])
        filled = [cell for cell in row if cell]
        if not self.is_word(filled[0]) or self.is_data(body[-1]):
            return False
        if not self.numeric and len(row) == self.width == len(filled):
            return False
        # Words in a column of text, right under the last row, are a row that lacks its numbers.
        j = row.index(filled[0])
        in_text = len(row) == self.width and j in self.used[1:] and j not in self.numeric
        if in_text and body[-1] == body[-2] + 1:
            return False
        prose = " ".join(filled)
        if _NOTE.match(prose) and " " in prose:
            return len(filled) == 1 or len(row) != self.width or self.grid.sep == " "
        if any(map(is_number, filled)) and (self.grid.sep != " " or len(row) <= self.width):
            return False
        tail = body[-20:]
        last = max((k for k, i in enumerate(tail) if self.is_data(i)), default=len(tail))
        gaps = [b - a for a, b in pairwise(tail[max(last - 1, 0) :])]
        if len(gaps) > 1 and max(gaps[1:]) > gaps[0]:
            return " " in prose or len(filled) < len(self.used)
        # With no gap above it, only a sentence where a number belongs is surely not a row.
        sentence = len(prose.split()) > 2 and not any(map(is_number, filled))
        misfit = len(filled) == 1 < self.width or len(row) != self.width
        return sentence and misfit and j in self.numeric


def _is_comment(row: Row, sep: str | None) -> bool:
    if isinstance(row[0], Quoted) and any(row[1:]):
        return False
    return is_comment(row[0] + ("," if sep != " " and any(row[1:]) else ""))
