"""Plant every arithmetic slip in the models' formulas, one at a time, and see if a chapter objects.

A slip swaps one operator. It is caught if a cell fails, or shows anything that it did not show
before. To save hours, a chapter is forked just before the first cell that calls the faulty
function: until then the slip can have had no effect.
"""

import ast
import contextlib
import gc
import io
import os
import re
import signal
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import nbformat
from formulas import GROUPS

import mlenotes.formulas
import mlenotes.plots
import mlenotes.symbolic

BOOK = Path(__file__).resolve().parents[1] / "book"
FORMULAS = Path(mlenotes.formulas.__file__).parent
SWAPS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.Pow: ast.Mult,
    ast.USub: ast.UAdd,
}
#: A chapter that a slip keeps busy for longer has noticed it. Processor time, so that a busy
#: machine cannot pass for a catch.
SECONDS = 90


class Slip(NamedTuple):
    """One operator, and the function that holds it."""

    path: Path
    tree: ast.Module
    function: ast.FunctionDef
    node: Any

    def plant(self) -> None:
        self.node.op = SWAPS[type(self.node.op)]()
        old, new = _live(self), compile(self.tree, self.path, "exec")
        old.__code__ = next(c for c in _codes(new) if c.co_qualname == old.__code__.co_qualname)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _codes(inner)


_FUNCTIONS = {
    (each.__code__.co_filename, each.__code__.co_name): each
    for each in gc.get_objects()
    if isinstance(each, FunctionType) and "<locals>" not in each.__code__.co_qualname
}


def _live(slip: Slip) -> FunctionType:
    return _FUNCTIONS[str(slip.path), slip.function.name]


def slips_in(name: str, pattern: str) -> Iterator[Slip]:
    path = FORMULAS / f"{name}.py"
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for function in (each for each in tree.body if isinstance(each, ast.FunctionDef)):
        if re.fullmatch(pattern, f"{name}.{function.name}"):
            nodes = (n for n in ast.walk(function) if type(getattr(n, "op", None)) in SWAPS)
            yield from (Slip(path, tree, function, node) for node in nodes)


def shown(source: str, names: dict[str, Any]) -> str:
    """Run a cell, and return what it prints and displays."""
    *body, last = ast.parse(source).body
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.redirect_stderr(text):
        is_value = isinstance(last, ast.Expr)
        exec(compile(ast.Module(body if is_value else [*body, last], []), "cell", "exec"), names)
        if isinstance(last, ast.Expr):
            print(repr(eval(compile(ast.Expression(last.value), "cell", "eval"), names)))
    plt.close("all")
    return text.getvalue()


def in_a_fork(work: Callable[[], str]) -> str:
    """What ``work`` returns; nothing if it fails or runs out of time."""
    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        signal.setitimer(signal.ITIMER_PROF, SECONDS)
        with contextlib.suppress(BaseException), os.fdopen(writer, "w") as pipe:
            pipe.write(work())
        os._exit(0)
    os.close(writer)
    with os.fdopen(reader) as pipe:
        result = pipe.read()
    os.waitpid(child, 0)
    return result


def rehearsal(cells: list[str], slips: list[Slip]) -> str:
    """With no slip: what each cell shows, and the first cell that calls each function."""
    watched, first, outputs = {_live(slip).__code__ for slip in slips}, {}, []

    def watch(frame: Any, event: str, argument: Any) -> None:
        if frame.f_code in watched:
            first.setdefault((frame.f_code.co_filename, frame.f_code.co_name), len(outputs))

    names: dict[str, Any] = {"display": print}
    sys.settrace(watch)
    for cell in cells:
        outputs.append(shown(cell, names))
    return repr((outputs, first))


def survivors(chapter: str, slips: list[Slip]) -> list[Slip]:
    notebook = nbformat.read(BOOK / f"{chapter}.ipynb", as_version=4)
    cells = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    rehearsed = in_a_fork(lambda: rehearsal(cells, slips))
    if not rehearsed:
        sys.exit(f"{chapter} fails with no slip planted.")
    outputs, first = ast.literal_eval(rehearsed)
    names: dict[str, Any] = {"display": print}

    def goes_unnoticed(slip: Slip, start: int) -> str:
        slip.plant()
        same = all(shown(cells[i], names) == outputs[i] for i in range(start, len(cells)))
        return "yes" * same

    starts = [first.get((str(slip.path), slip.function.name)) for slip in slips]
    missed = [slip for slip, start in zip(slips, starts, strict=True) if start is None]
    for i, cell in enumerate(cells):
        due = [slip for slip, start in zip(slips, starts, strict=True) if start == i]
        missed += [slip for slip in due if in_a_fork(lambda: goes_unnoticed(slip, i))]  # noqa: B023
        if shown(cell, names) != outputs[i]:
            sys.exit(f"Cell {i} of {chapter} does not repeat itself, so it would catch anything.")
    return missed


def run_group(group: str) -> tuple[int, int]:
    plt.switch_backend("agg")
    plt.show = lambda: None
    chapters, files, pattern = GROUPS[group]
    missed = planted = [slip for name in files for slip in slips_in(name, pattern)]
    for chapter in chapters:
        missed = survivors(chapter, missed) if missed else []
    for slip in sorted(missed, key=lambda slip: (slip.path, slip.node.lineno)):
        swap = SWAPS[type(slip.node.op)].__name__
        print(f"missed {slip.path.name}:{slip.node.lineno}: {swap} in {ast.unparse(slip.node)}")
    print(f"{group}: caught {len(planted) - len(missed)} of {len(planted)}", flush=True)
    return len(planted) - len(missed), len(planted)


def main(groups: list[str]) -> None:
    if not hasattr(os, "fork") or set(groups) - set(GROUPS):
        sys.exit(f"This needs Linux or macOS, and groups from: {', '.join(GROUPS)}.")
    with ProcessPoolExecutor() as pool:
        caught, planted = map(sum, zip(*pool.map(run_group, groups or GROUPS), strict=True))
    print(f"The chapters caught {caught} of {planted} slips: {caught / planted:.1%}.")
    sys.exit(caught < 0.95 * planted)


if __name__ == "__main__":
    main(sys.argv[1:])
