"""From a sheet's blocks to a grid, within the size limit and with merged cells filled in."""

from collections.abc import Iterable

from mlenotes.reading.cells import Covered, Grid, shown
from mlenotes.reading.files import MAX_BYTES, MAX_CELLS, refuse_size
from mlenotes.reading.workbooks.sheets import Block, address


class _Canvas:
    """Rows that grow as blocks are written, each one checked before it takes any room."""

    def __init__(self) -> None:
        self.rows: list[list[str]] = []
        self.width = self.cells = self.letters = 0

    def write(self, top: int, left: int, text: str, height: int, width: int) -> None:
        bottom, right = top + height, left + width
        self.width = max(self.width, right)
        self.cells += height * width
        self.letters += height * width * len(shown(text))
        length = max(bottom, len(self.rows))
        if max(length * self.width, self.cells) > MAX_CELLS:
            raise refuse_size(f"The sheet spans {length:,} rows and {self.width:,} columns")
        if self.letters > MAX_BYTES:
            raise refuse_size(f"The sheet holds {self.letters / 1e6:,.0f} MB of text")
        while len(self.rows) < bottom:
            self.rows.append([])
        for row in self.rows[top:bottom]:
            row.extend([""] * (right - len(row)))
            row[left:right] = [cell or text for cell in row[left:right]]


def lay_out(blocks: Iterable[Block], skip: int) -> Grid:
    canvas, merges = _Canvas(), []
    for block in blocks:
        if block.text is None:
            merges.append(block)
        elif block.text:
            canvas.write(block.top, block.left, block.text, block.height, block.width)
    own = [any(row) for row in canvas.rows]
    lone = len({j for row in canvas.rows for j, cell in enumerate(row) if cell}) == 1
    # Where ranges overlap, as pandas' do in an .ods, a cell belongs to the nearest above it.
    merges.sort(reverse=True)
    # In a lone column, nothing shows whether a tall cell is one value or several.
    doubts = [] if lone else [_fill(canvas, merge, len(own)) for merge in merges]
    rows = [(*row, *[""] * (canvas.width - len(row))) for row in canvas.rows]
    # Where a whole row is merged down, it is one tall row and not several observations.
    kept, source = [], None
    for i, row in enumerate(rows):
        if i < len(own) and own[i]:
            source = row
        elif row == source and sum(bool(cell) or isinstance(cell, Covered) for cell in row) > 1:
            continue
        if i >= skip:
            kept.append(i)
    return Grid([rows[i] for i in kept], [i + 1 for i in kept], None, [*filter(None, doubts)][:1])


def _fill(canvas: _Canvas, merge: Block, length: int) -> str | None:
    """Give a merged cell's value to the cells under it, and tell of any that has its own."""
    top, left, _, height, width = merge
    if top >= length or left >= len(canvas.rows[top]) or not (text := canvas.rows[top][left]):
        return None
    # A range may take in a few last rows that lack their other values, or a whole empty column.
    height = height if top + height <= 2 * length else length - top
    width = min(width, canvas.width - left)
    canvas.write(top, left, text, height, 1)
    canvas.write(top, left + 1, Covered(text), height, width - 1)
    for i in range(top, top + height):
        for j, cell in enumerate(canvas.rows[i][left : left + width], left):
            if cell and cell != text:
                return (
                    f"Cell {address(i, j)} is read as {cell[:60]!r}, but is hidden by the merged "
                    f"cell {address(top, left)}, which shows {text[:60]!r}. Unmerge them to check."
                )
    return None
