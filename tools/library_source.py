"""The text of the library's functions, for the chapters that print them."""

import ast
import re
from pathlib import Path

LIBRARY = Path(__file__).resolve().parents[1] / "lib" / "mlenotes"
DIRECTIVE = re.compile(r"^[`:]{3,}\{source\} +(\S+) +(.+)$", re.MULTILINE)


def printed_in(text: str) -> list[tuple[str, str]]:
    """The file and the name of each definition that a chapter's Markdown prints."""
    return [(module, name) for module, names in DIRECTIVE.findall(text) for name in names.split()]


def file_of(module: str) -> Path:
    return LIBRARY.joinpath(*module.split(".")).with_suffix(".py")


def definitions(module: str) -> dict[str, str]:
    """The text of each function and constant in a file, with any comment above it."""
    text = file_of(module).read_text(encoding="utf-8")
    lines, found = text.splitlines(), {}
    for node in ast.parse(text).body:
        if isinstance(node, ast.FunctionDef | ast.Assign):
            first = node.lineno - 1
            while lines[first - 1].startswith("#"):
                first -= 1
            name = node.name if isinstance(node, ast.FunctionDef) else ast.unparse(node.targets[0])
            found[name] = "\n".join(lines[first : node.end_lineno])
    return found


def listing(module: str, names: list[str]) -> tuple[str, str]:
    """A caption, and the code of these definitions."""
    found = definitions(module)
    caption = f"From the library, {module.replace('.', '/')}.py"
    return caption, "\n\n".join(found[name] for name in names)
