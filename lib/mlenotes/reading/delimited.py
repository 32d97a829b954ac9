"""From text to a grid, by way of the separator that suits it best."""

import re
from collections import Counter
from itertools import accumulate, islice, pairwise

from mlenotes.errors import InputError
from mlenotes.reading.cells import MISSING, SAMPLE, Grid, is_comment, is_number, visible
from mlenotes.reading.files import LINE_END, MAX_CELLS, refuse_size
from mlenotes.reading.records import Record, count_strays, joins_dittos, records

#: In order of preference: a comma or a space is the likeliest to be part of a value.
SEPARATORS = ("\t", ";", ",", "|", " ")

_DECLARED = re.compile(r'"?sep=([^\r\n])"?[,;\t ]*(?![^\r\n])', re.IGNORECASE)
_NAME = re.compile(r'"?[^\W\d]')


def split_text(text: str, sep: str | None, decimal: str | None, skip: int) -> Grid:
    text = visible(text)
    if declared := _DECLARED.match(text):
        sep, skip = sep or declared[1], max(skip, 1)
    lines = text.count("\n") + text.count("\r") - text.count("\r\n") - text.count("\r\r\n")
    if lines > MAX_CELLS:
        raise refuse_size("The file has too many lines")
    if skip:
        last = next(islice(LINE_END.finditer(text), min(skip - 1, lines), None), None)
        text = text[last.end() :] if last else ""
    sep = sep or _separator(text, decimal)
    gaps = re.subn(r"[ \t]+", "", text)[1] if sep == " " else text.count(sep)
    if gaps + lines > MAX_CELLS:
        raise refuse_size(f"The file has about {gaps + lines:,} cells")
    found = records(text, sep)
    starts = list(accumulate((record.lines for record in found[:-1]), initial=skip + 1))
    rows = [record.cells for record in found]
    for i, record in enumerate(found):
        if record.unclosed and sep != " " and not is_comment(record.source):
            raise InputError(
                f"Line {starts[i]}, {record.source[:40]!r}, has a quotation mark that does not "
                f"close at the end of its cell. Correct it, or pass skip={starts[i]} if it is "
                "above the table."
            )
        # In a lone column pandas writes a missing value as "". Above a name, that is a blank line.
        if record.source == '""' and not (i + 1 < len(found) and _NAME.match(found[i + 1].source)):
            rows[i] = ("NA",)
    doubts = (
        f'A lone " in line {start} opens a quoted cell, which runs to line '
        f"{start + record.lines - 1}. If these are ditto marks, write their values out."
        for start, (above, record) in zip(starts[1:], pairwise(found), strict=True)
        if (record.lines > 1 or record.source in ('" "', '"\t"'))
        and joins_dittos(record, above, sep)
    )
    return Grid(rows, starts, sep, list(islice(doubts, 1)))


def _separator(text: str, decimal: str | None) -> str:
    """The one that puts the most lines in rows of one width. For a lone column, an idle one."""
    samples = {sep: _sample(text, sep) for sep in SEPARATORS}
    scores = {sep: _score(_rows(sample)) for sep, sample in samples.items()}
    sep = max(scores, key=scores.__getitem__)
    sample = _rows(samples[sep])
    if scores[sep][0] and not _one_column(samples[sep], sep, decimal):
        return sep
    # A file that never splits still needs its quotes removed and its ragged rows reported.
    numbers = any(is_number(record.source) for record in sample)
    absent = [sep for sep in ";\t|" if not any(sep in record.source for record in sample)]
    return absent[0] if absent and (numbers or not sample) else ","


def _sample(text: str, sep: str) -> list[Record]:
    found = records(text[: 10_000 * SAMPLE], sep, 10 * SAMPLE)
    return [record for record in found if record.source.strip(" \t,;")]


def _rows(sample: list[Record]) -> list[Record]:
    return [record for record in sample if not is_comment(record.source)][:SAMPLE]


def _score(sample: list[Record]) -> tuple[float, int, bool]:
    rows = [record.cells for record in sample]
    # Titles do not split, so the lower half has the say on whether there is one column.
    lower = rows[len(rows) // 2 :]
    if not rows or all(
        2 * sum(len(row) == 1 for row in part) > len(part) for part in (rows, lower)
    ):
        return 0, 0, False
    # A wrong separator cuts a quoted cell into many rows, so it is lines that are counted.
    lines: Counter[int] = Counter()
    for record in sample:
        lines[len(record.cells)] += 0 if record.unclosed else record.lines
    del lines[1]
    share = max(lines.values(), default=0) / sum(record.lines for record in sample)
    numeric = all(is_number(cell) or cell.strip() in MISSING for row in lower for cell in row)
    return share, -count_strays(sample), numeric


def _one_column(sample: list[Record], sep: str, decimal: str | None) -> bool:
    """Whether lines such as 1,5 or 1 234 are single numbers."""
    filled = [record for record in sample if record.source.strip() not in {*MISSING, '""'}]
    first = next((i for i, record in enumerate(filled) if is_number(record.source)), len(filled))
    above, body = _rows(filled[:first]), [row.source.strip() for row in _rows(filled[first:])]
    split = [line for line in body if sep in line and is_number(line)]
    if not split or sum(map(is_number, body)) < 0.8 * (len(body) + max(len(above) - 5, 0)):
        return False
    if sep == decimal:
        return True
    names, written = (above[-1].cells, above[-1].source) if above else ((), "")
    # Two names may begin with #, but so may prose, which has a space after its comma.
    hashed = (
        sep == "," and first > 0 and re.fullmatch(r"#[^,]*,[^ ,][^,]*", filled[first - 1].source)
    )
    if hashed and not names:
        return False
    if len(names) > 1:
        # "Mass, kg" may be one name, since the rows have no space after their commas.
        doubt = sep == "," and len(names) == 2 and ", " in written and '"' not in written
    elif names:
        # R leaves its row names, 1, 2, 3 and so on, out of the header.
        counted = all(line.startswith(f"{i}{sep}") for i, line in enumerate(body, 1))
        doubt = counted or bool(hashed)
    else:
        doubt = sep == ","
    if doubt:
        single = "decimal=','" if sep == "," and decimal is None else "sep=';'"
        raise InputError(
            f"A line such as {split[0]!r} could be two values or one. Pass sep={sep!r} if it is "
            f"two, or {single} if it is one."
        )
    return len(names) == 1
