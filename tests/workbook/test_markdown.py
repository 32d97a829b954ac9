"""MyST, written out. The numbers are checked against the site's in tests/site."""

import pytest

from tests.book.notebooks import ROOT
from tools.workbook.book import Book
from tools.workbook.markdown import PlainMarkdown


@pytest.fixture(scope="module")
def book():
    return Book(ROOT)


def in_the_second_chapter(book, text):
    return PlainMarkdown(book, book.chapters[1])(text)


@pytest.mark.parametrize(
    ("myst", "plain"),
    [
        ("{numref}`Chapter %s <ch-likelihood>`", "Chapter 1"),
        ("{ref}`the symbols <notation>`", "the symbols (“Notation”, on the book's site)"),
        ("{ref}`the workbook <workbook>`", "the workbook (on the book's site)"),
        ("{cite:t}`rao1973` and {cite:p}`rao1973`", "Rao (1973) and (Rao, 1973)"),
        ("the $k$th of $a +\nb$", r"the $k\text{th}$ of $a + b$"),
        ("`$x$ {ref}` and\n```python\n# note\n```", "`$x$ {ref}` and\n```python\n# note\n```"),
        ("(label)=\n## Poles", "## 2.1. Poles"),
        (
            "```{prf:theorem} Ascent\n:label: up\nSo\n\n$$\na > b\n$$\n```",
            "> **Theorem 2.1 (Ascent)**\n>\n> So\n>\n> $$a > b$$",
        ),
    ],
)
def test_myst_is_written_out(book, myst, plain):
    assert in_the_second_chapter(book, myst) == plain


def test_another_page_is_linked_to_if_the_sites_address_is_known():
    book = Book(ROOT, "https://example.org/course")
    assert in_the_second_chapter(book, "{numref}`Chapter %s <ch-likelihood>`") == (
        "[Chapter 1](https://example.org/course/book/maximising/likelihood.html)"
    )


def test_an_unknown_citation_is_named(book):
    with pytest.raises(ValueError, match="no entry 'nobody1900'"):
        in_the_second_chapter(book, "{cite:t}`nobody1900`")
