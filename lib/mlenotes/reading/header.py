"""Which row names the columns."""

import re
from itertools import pairwise

from mlenotes.errors import InputError
from mlenotes.reading.bounds import Bounds
from mlenotes.reading.cells import SAMPLE, Quoted, Row, is_number

# NumPy writes "# " before its header, but so does nearly everyone before a comment. These are
# likelier to be names.
_HASHED_NAME = re.compile(r"#\w|# of ", re.IGNORECASE)


def find_header(bounds: Bounds, header: bool | None) -> tuple[Row | None, int]:
    """The names, if there are any, and how many of the filled rows come before the data."""
    top = bounds.filled[:SAMPLE]
    lead = next((k for k, i in enumerate(top) if bounds.is_data(i)), len(top))
    # A row of nothing but numbers is never passed over as a title.
    lead = next(
        (k for k in range(lead) if not any(map(bounds.is_word, bounds.cells(top[k])))), lead
    )
    if lead < len(top):
        lead = _first_under_hash(bounds, lead)
    fitting = [k for k in range(lead) if _could_name(bounds, bounds.cells(top[k]))]
    start = lead if bounds.numeric and lead < len(top) else 0
    # One word may fit as R's header does, but is likelier to be a title.
    rival = start > 0 and any(len(bounds.cells(top[k])) >= min(bounds.width, 2) for k in fitting)
    line = _hashed_line(bounds, start, rival=rival)
    hashed = None if line is None else _hashed_names(bounds, line, start)
    if line is not None and hashed:
        likely = _HASHED_NAME.match(bounds.cells(line)[0])
        if likely or start == lead and not _could_be_names(bounds, top[start], header):
            bounds.take_as_header(line)
            return hashed, start + 1
    if fitting:
        k = _best(bounds, fitting, lead)
    elif header or lead == 0:
        k = min(lead, len(top) - 1) if bounds.numeric else 0
    else:
        k = max(lead - 1, 0)
        raise InputError(
            f"The names in {bounds.grid.place(top[k])}, {bounds.cells(top[k])[:8]}, do not match "
            f"the {len(bounds.used)} columns below. Correct them; or, if this is a title, pass "
            f"skip={bounds.grid.lines[top[k]]}."
        )
    if header or _is_header(bounds, top[k], top[k + 1 :]):
        _doubt_names(bounds, k)
        return bounds.cells(top[k]), k + 1
    return hashed, 0


def _first_under_hash(bounds: Bounds, lead: int) -> int:
    """Between a # header and the first number, rows that lack their numbers are data too."""
    for k in reversed(range(lead)):
        row, above = bounds.cells(bounds.filled[k]), bounds.filled[k] - 1
        if len(row) < bounds.width or any(row[j] for j in bounds.numeric):
            break
        if above in bounds.comments and _hashed_names(bounds, above, k):
            return lead if _is_prose(bounds, above, k) else k
    return lead


def _doubt_names(bounds: Bounds, k: int) -> None:
    """Warn if the row taken for the names may be data, under a # line that is the header."""
    at, grid = bounds.filled[k], bounds.grid
    row = bounds.cells(at)
    named = any(re.search(r"\w", row[j]) for j in bounds.numeric if j < len(row))
    below = map(bounds.cells, bounds.filled[k + 1 : SAMPLE])
    recurs = any(a == b and bounds.is_word(a) for r in below for a, b in zip(row, r, strict=False))
    # Only the first column, of row names, goes unnamed in an ordinary header.
    odd = recurs or not named and any(0 < j < len(row) for j in bounds.numeric)
    for i in sorted((i for i in bounds.comments if i < at), reverse=True):
        if _hashed_names(bounds, i, k) and (odd or not (named or _is_prose(bounds, i, k))):
            grid.doubts.append(
                f"The names are taken from {grid.place(at)}, {row[:8]}, but {grid.place(i)} could "
                f"be the header. Remove its # if it is, or pass skip={grid.lines[i]} if not."
            )
            return


def _is_prose(bounds: Bounds, i: int, k: int) -> bool:
    """Whether a # line above the kth filled row has a cell for each column only by chance."""
    row, below = bounds.grid.rows[i], bounds.grid.rows[bounds.filled[k]]
    if bounds.grid.sep != " " and len(bounds.used) > 1:
        return row[1].startswith(" ") and not any(cell.startswith(" ") for cell in below)
    # Any comment splits at its spaces, and any comment fills a lone column.
    text = " ".join(row).strip("# ")
    plain = re.fullmatch(r"\w[\w ./()%-]*", text) and not re.match(r"[A-Z].* [a-z]", text)
    return not plain or len(text.split()) > len(bounds.used) or i + 1 in bounds.comments


def _could_name(bounds: Bounds, row: Row) -> bool:
    count = sum(map(bool, row))
    if any(row[bounds.width :]):
        return False
    if len(row) < bounds.width:
        return count >= len(bounds.used) - 1
    named = [j for j in bounds.used if row[j]]
    return 2 * len(named) > len(bounds.used) or named == bounds.used[1:] != []


def _best(bounds: Bounds, fitting: list[int], lead: int) -> int:
    """The first of the fullest rows, unless a gap or a short row shows it to be a title."""
    at, last = bounds.filled, fitting[-1]
    if last == lead - 1 and last and lead < len(at) and bounds.numeric:
        row = bounds.cells(at[last])
        set_off = at[last] - at[last - 1] > at[lead] - at[last]
        short = len(row) < bounds.width and len(bounds.cells(at[fitting[0]])) < bounds.width
        if (set_off or short) and not any(map(is_number, row)):
            return last
    # The cell above row names may be empty, so it does not count.
    return max(fitting, key=lambda k: sum(map(bool, bounds.cells(at[k])[bounds.used[0] + 1 :])))


def _is_header(bounds: Bounds, i: int, below: list[int]) -> bool:
    row = bounds.cells(i)
    numbers = [cell for cell in row if is_number(cell)]
    words = [j for j, cell in enumerate(row) if bounds.is_word(cell)]
    labels = _are_labels(numbers)
    if words and not bounds.is_data(i) and (labels or not numbers):
        return True
    others = [bounds.cells(k) for k in below]
    recur = all(any(other[j : j + 1] == row[j : j + 1] for other in others) for j in words)
    corner = numbers == ["0"] and not row[0]  # pandas, for a Series with no name
    if recur and not corner and not (labels and len(numbers) > 1) and i == bounds.filled[0]:
        return False
    raise InputError(
        f"The values in {bounds.grid.place(i)}, {row[:8]}, could be names or data. Pass "
        "header=True if they are names, or header=False if they are data."
    )


def _hashed_line(bounds: Bounds, start: int, *, rival: bool) -> int | None:
    """The # line just above the data, if it is placed to be their names."""
    first = bounds.filled[start]
    i = max((i for i in bounds.comments if i < first), default=-1)
    if i < (bounds.filled[start - 1] if start else 0):
        return None
    likely = _HASHED_NAME.match(bounds.cells(i)[0])
    if not bounds.numeric:
        # Among words alone, a comment looks just like a header.
        return i if likely and bounds.width > 1 and bounds.grid.sep != " " else None
    if rival:
        # Under a row of names, "#kg,cm" is a comment.
        return i if likely and likely[0].lower() == "# of " else None
    return i if i == first - 1 or (likely and bounds.width > 1) else None


def _hashed_names(bounds: Bounds, i: int, start: int) -> Row | None:
    """The names in a # line, if it has one for each column. The # stays if it means "number"."""
    row, grid = bounds.cells(i), bounds.grid
    counted = (bounds.cells(k)[0] == str(n) for n, k in enumerate(bounds.filled[start:], 1))
    numbering = row[0] == "#" and len(row) == bounds.width and all(counted)
    own = numbering or row[0].lower().startswith("# of ")
    if not (own or grid.sep is None or isinstance(grid.rows[i][0], Quoted)):
        name = row[0].lstrip("# ")
        row = (name, *row[1:]) if name else row[1:]
    numbers = list(filter(is_number, row))
    if any(row[bounds.width :]) or numbers and not (len(numbers) > 1 and _are_labels(numbers)):
        return None
    return row if all(j < len(row) and row[j] not in bounds.missing for j in bounds.used) else None


def _could_be_names(bounds: Bounds, i: int, header: bool | None) -> bool:
    """Whether a row that looks like data might be the names, under a comment of its width."""
    row = bounds.cells(i)
    numbers = list(filter(is_number, row))
    if _are_labels(numbers) and (header or len(numbers) > 1):
        return True
    # Any comment splits at its spaces, so its width is weak evidence.
    whole = header and all(map(str.isdigit, numbers))
    return bounds.grid.sep == " " and (whole or any(map(bounds.is_word, row)))


def _are_labels(numbers: list[str]) -> bool:
    """Whether numbers run as names do: 0, 1, 2 or 1, 2, 3, or years in order."""
    if not numbers or not all(cell.isdigit() and len(cell) < 5 for cell in numbers):
        return False
    values = [int(cell) for cell in numbers]
    if all(1800 <= value <= 2100 for value in values):
        return all(a < b for a, b in pairwise(values))
    return len(values) > 1 and values[0] < 2 and all(b == a + 1 for a, b in pairwise(values))
