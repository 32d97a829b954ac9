"""The site's downloads are the workbook, which numbers and cites as the pages do."""

import re
import zipfile

import pytest
from bs4 import BeautifulSoup

from tests.book.notebooks import CHAPTERS, ROOT, each, markdown, read
from tools.workbook.book import Book
from tools.workbook.markdown import PlainMarkdown


@pytest.fixture(scope="module")
def book():
    return Book(ROOT, "https://example.org/")


def article(site, page):
    return BeautifulSoup((site / page).read_text(encoding="utf-8"), "html.parser").article


def words(text):
    return " ".join(text.replace("*", "").replace("’", "'").split())


def test_the_zip_has_the_library_and_each_chapters_download(site):
    with zipfile.ZipFile(site / "downloads/mlenotes-workbook.zip") as archive:
        files = {name.split("/")[1]: archive.read(name) for name in archive.namelist()}
    (wheel,) = (site / "downloads").glob("*.whl")
    assert files.pop(wheel.name) == wheel.read_bytes()
    singles = {path.name: path.read_bytes() for path in (site / "_sources").rglob("*.ipynb")}
    assert {name[3:]: content for name, content in files.items()} == singles
    assert len(singles) == len(CHAPTERS)


@each(CHAPTERS)
def test_sections_boxes_figures_and_equations_have_the_pages_numbers(site, path):
    source = path.relative_to(ROOT)
    page, ours = (
        article(site, source.with_suffix(".html")),
        markdown(read(site / "_sources" / source)),
    )
    for solution in page.select("div.solution"):
        solution.decompose()
    kinds = {
        "h1 .section-number, h2 .section-number": r"^##? ([\d.]+) ",
        ".caption-number": r"^[> ]*\*\*((?:[A-Z][a-z]+|Fig\.) \d+\.\d+)",
        ".eqno": r"\\tag\{([\d.]+)\}",
    }
    for selector, pattern in kinds.items():
        theirs = [number.text.strip(" ()#") for number in page.select(selector)]
        assert re.findall(pattern, ours, re.MULTILINE) == theirs


@each(CHAPTERS)
def test_each_reference_and_citation_reads_as_on_the_page(site, book, path):
    (chapter,) = [chapter for chapter in book.chapters if chapter.path == path]
    page = article(site, f"{chapter.page}.html")
    links = {words(link.text) for link in page.select("a")}
    roles = re.findall(r"\{(?:numref|prf:ref|eq|cite:\w)\}`[^`]+`", markdown(read(path)))
    assert roles
    for role in roles:
        written = PlainMarkdown(book, chapter)(role)
        text = words(re.sub(r"\[(.*)\]\(http.*\)", r"\1", written))
        assert text in (words(page.text) if "cite" in role else links), role


def test_each_label_has_its_anchor_on_the_site(site, book):
    for label, target in book.targets.items():
        page, _, anchor = target.address.partition("#")
        text = (site / page).read_text(encoding="utf-8")
        assert not anchor or f'id="{anchor}"' in text, label
