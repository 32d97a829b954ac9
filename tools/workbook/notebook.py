"""A student's notebook, made from a chapter."""

import re
from collections.abc import Iterator

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tools.solutions import without_solutions
from tools.workbook.book import Book, Chapter, figure_of
from tools.workbook.first_cell import first_cell
from tools.workbook.markdown import PlainMarkdown

EXERCISE = re.compile(r"^(?=[`:]{3,}\{exercise\})", re.MULTILINE)
KEPT_TAGS = ["algorithm", "starter", "check"]


def student_notebook(book: Book, chapter: Chapter, wheel: str) -> str:
    """The notebook's JSON. It has no outputs, so a cell looks as if it has run only if it has."""
    text = without_solutions(chapter.path.read_text(encoding="utf-8"))
    original = nbformat.reads(text, as_version=4)
    shown = [cell for cell in original.cells if "remove-cell" not in _tags(cell)]
    plain = PlainMarkdown(book, chapter)
    cells = list(_rewritten(_with_room_to_work(shown), plain))
    if works := plain.citations.works_cited():
        cells.append(new_markdown_cell("## Works cited\n\n- " + "\n- ".join(works)))

    title, _, opening = cells[0].source.partition("\n")
    cells[0].source = f"{title}\n\n{_how_to_use(book, chapter)}\n{opening}"
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    install = new_code_cell(first_cell(code, wheel, book.site))
    purpose = "Run this cell first. It installs the book's library, unless you have it already."
    cells.insert(0, _folded(install, purpose))
    # Random ids would make an unchanged chapter look new.
    for position, cell in enumerate(cells):
        cell.id = f"cell-{position}"
    return f"{nbformat.writes(new_notebook(cells=cells, metadata=original.metadata))}\n"


def _how_to_use(book: Book, chapter: Chapter) -> str:
    title = f"[{book.title}]({book.site}{chapter.page}.html)" if book.site else book.title
    return (
        f"*A chapter of {title}, to work in. Run the cell above by itself, and wait until it "
        "says that the library is ready. Then run the rest in order: Shift+Enter runs a cell and "
        "moves to the next. Some cells are folded to one line. Click on it to see the rest.*"
    )


def _with_room_to_work(cells: list[NotebookNode]) -> list[NotebookNode]:
    """Give each exercise a cell of its own, and an empty one after it unless it has a starter."""
    parts: list[list[NotebookNode]] = [[]]
    for cell in cells:
        if cell.cell_type != "markdown":
            parts[-1].append(cell)
            continue
        before, *exercises = EXERCISE.split(cell.source)
        parts[-1] += [new_markdown_cell(before)] if before.strip() else []
        parts += [[new_markdown_cell(exercise)] for exercise in exercises]
    for part in parts[1:]:
        if not any("starter" in _tags(cell) for cell in part):
            part.insert(1, new_code_cell(""))
    return [cell for part in parts for cell in part]


def _rewritten(cells: list[NotebookNode], plain: PlainMarkdown) -> Iterator[NotebookNode]:
    imports = next((cell for cell in cells if cell.cell_type == "code"), None)
    for cell in cells:
        if cell.cell_type != "code":
            yield new_markdown_cell(plain(cell.source))
            continue
        new, tags = new_code_cell(cell.source), _tags(cell)
        if kept := [tag for tag in tags if tag in KEPT_TAGS]:
            new.metadata.tags = kept
        if figure := figure_of(cell):
            name = f"Fig. {plain.next_number('figure')}"
            yield _folded(new, f"Draw {name}.") if "hide-input" in tags else new
            yield new_markdown_cell(f"**{name}** {plain(figure.get('caption', ''))}")
        elif "check" in tags:
            yield _folded(new, "Run this cell to check your answer. Its code may give hints.")
        # The imports stay open, since the exercises depend on them.
        elif "hide-input" in tags and cell is not imports:
            yield _folded(new, "Routine code. Run it, but you need not read it.")
        else:
            yield new


def _folded(cell: NotebookNode, purpose: str) -> NotebookNode:
    """A folded cell shows only its first line, so that says what the cell is for."""
    cell.source = f"# {purpose}\n{cell.source}"
    cell.metadata.jupyter = {"source_hidden": True}
    return cell


def _tags(cell: NotebookNode) -> list[str]:
    return cell.metadata.get("tags", [])
