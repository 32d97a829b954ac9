"""Cutting the solutions out of a chapter."""

import re

import nbformat

GATE = re.compile(
    r"^(?P<fence>`{3,}|:{3,})\{solution(?P<side>-start|-end|)\}.*?^(?P=fence)[ \t]*$",
    re.MULTILINE | re.DOTALL,
)


def without_solutions(text: str) -> str:
    """A notebook's JSON, less all that lies between each solution's start and its end."""
    notebook = nbformat.reads(text, as_version=4)
    kept, inside = [], False
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source, inside = _cut(cell.source, inside)
            if cell.source:
                kept.append(cell)
        elif not inside:
            kept.append(cell)
    if inside:
        raise ValueError("a solution starts and never ends")
    notebook.cells = kept
    return f"{nbformat.writes(notebook)}\n"


def _cut(source: str, inside: bool) -> tuple[str, bool]:
    """One cell may end a solution, pose the next exercise and start its solution."""
    pieces, position = [], 0
    for gate in GATE.finditer(source):
        if inside != (gate["side"] == "-end"):
            raise ValueError("the starts and ends of the solutions do not alternate")
        if not inside:
            pieces.append(source[position : gate.start()])
        inside, position = gate["side"] == "-start", gate.end()
    if not inside:
        pieces.append(source[position:])
    return "\n\n".join(piece.strip("\n") for piece in pieces if piece.strip()), inside
