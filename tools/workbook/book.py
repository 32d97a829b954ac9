"""The book's chapters, and the number of everything in them that can be referred to.

The numbers are those of the site, as tests/site/test_workbook.py checks.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import nbformat
import yaml
from nbformat import NotebookNode
from pybtex.database import Entry, parse_file

#: The boxes that are numbered, each kind in a series of its own.
NUMBERED = ["algorithm", "corollary", "definition", "example", "exercise", "lemma", "theorem"]
LANDMARK = re.compile(
    r"^```\w+\n(?s:.*?)^```$"  # code, whose comments would pass for headings
    r"|^(?:\((?P<target>[\w-]+)\)=\n)?(?P<level>#+) (?P<title>.+)"
    r"|^[`:]{3,}\{(?:prf:)?(?P<box>" + "|".join(NUMBERED) + r")\}.*"
    r"(?:(?:\n:\w+:.*)*?\n:label: *(?P<label>\S+))?"
    r"|\$\$ *\((?P<equation>[\w-]+)\)$",
    re.MULTILINE,
)


class Target(NamedTuple):
    """Something with a label: its kind and number, such as Theorem 4.1, and its address."""

    kind: str
    number: str
    title: str
    address: str


@dataclass
class Chapter:
    number: int
    page: str
    path: Path

    @property
    def file_name(self) -> str:
        """The name in a student's folder, which is then in the order of the course."""
        return f"{self.number:02}-{self.path.name}"


class Book:
    """The book in a folder. ``site`` is the address at which it is published, if that is known."""

    def __init__(self, root: Path, site: str = "") -> None:
        config, contents = (
            yaml.safe_load((root / name).read_text(encoding="utf-8"))
            for name in ("_config.yml", "_toc.yml")
        )
        self.title: str = config["title"]
        self.bibliography: dict[str, Entry] = {}
        for name in config["bibtex_bibfiles"]:
            self.bibliography.update(parse_file(root / name, "bibtex", encoding="utf-8").entries)
        self.site = site and site.rstrip("/") + "/"
        self.chapters: list[Chapter] = []
        #: By label, and each page also by its name.
        self.targets: dict[str, Target] = {}

        count = 0
        for part in [{"chapters": [{"file": contents["root"]}]}, *contents["parts"]]:
            for entry in part["chapters"]:
                page = re.sub(r"\.(md|ipynb)$", "", entry["file"])
                count += bool(part.get("numbered"))
                number = str(count) if part.get("numbered") else ""
                if (path := root / f"{page}.ipynb").exists():
                    cells = nbformat.read(path, as_version=4).cells
                    if number:
                        self.chapters.append(Chapter(count, page, path))
                else:
                    text = (root / f"{page}.md").read_text(encoding="utf-8")
                    cells = [nbformat.v4.new_markdown_cell(text)]
                self.targets.update(_targets(page, number, cells))


def figure_of(cell: NotebookNode) -> dict[str, str]:
    """The name and caption of the figure that a cell draws, if it has them."""
    return cell.metadata.get("mystnb", {}).get("figure", {})


def _targets(page: str, chapter: str, cells: list[NotebookNode]) -> Iterator[tuple[str, Target]]:
    counts: Counter[str] = Counter()

    def next_of(kind: str, anchor: str) -> Target:
        counts[kind] += 1
        return Target(kind, f"{chapter}.{counts[kind]}", "", f"{page}.html#{anchor}")

    for cell in cells:
        if figure := figure_of(cell):
            yield figure.get("name", ""), next_of("Fig.", figure.get("name", ""))
        for mark in LANDMARK.finditer(cell.source if cell.cell_type == "markdown" else ""):
            if label := mark["equation"]:
                yield label, next_of("Equation", f"equation-{label}")
            elif mark["box"]:
                yield mark["label"] or "", next_of(mark["box"].title(), mark["label"] or "")
            elif mark["level"] == "#":
                top = Target("Chapter" if chapter else "", chapter, mark["title"], f"{page}.html")
                yield page, top
                yield mark["target"] or "", top
            elif mark["level"]:
                counts["Section"] += mark["level"] == "##"
                kind, number = (
                    ("Section", f"{chapter}.{counts['Section']}") if chapter else ("", "")
                )
                label = mark["target"] or ""
                yield label, Target(kind, number, mark["title"], f"{page}.html#{label}")
