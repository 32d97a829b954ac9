"""A Sphinx extension that leaves out the solutions when MLENOTES_NO_SOLUTIONS is set.

They are cut from each notebook before Sphinx reads it, so no page, figure or search term is made
from them. sphinx-exercise's own switch cannot do this for a solution that spans several cells.
"""

import os
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

from tools.solutions import without_solutions


def cut_from_page(app: Sphinx, page: str, source: list[str]) -> None:
    if not app.config.with_solutions and Path(app.env.doc2path(page)).suffix == ".ipynb":
        try:
            source[0] = without_solutions(source[0])
        except ValueError as error:
            raise ExtensionError(f"Cannot leave out the solutions of {page}: {error}") from None


def cut_from_downloads(app: Sphinx, error: Exception | None) -> None:
    """A notebook that is no chapter is not in the workbook, and is copied straight from disk."""
    if not app.config.with_solutions and not error:
        for path in Path(app.outdir, "_sources").rglob("*.ipynb"):
            path.write_text(without_solutions(path.read_text(encoding="utf-8")), encoding="utf-8")


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("with_solutions", not os.environ.get("MLENOTES_NO_SOLUTIONS"), "env")
    app.connect("source-read", cut_from_page, priority=100)
    app.connect("build-finished", cut_from_downloads)
    return {"parallel_read_safe": True}
