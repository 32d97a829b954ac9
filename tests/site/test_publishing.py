"""A small book, built with the real settings: without solutions, on GitHub, and as a PDF."""

import os
import re
import subprocess
import sys

import nbformat
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from pypdf import PdfReader

from book._ext.repository_links import theme_options
from tests.book.notebooks import CHAPTERS, ROOT
from tools.pdf import make_pdf
from tools.solutions import without_solutions

GITHUB = {
    "GITHUB_SERVER_URL": "https://github.com",
    "GITHUB_REPOSITORY": "someone/course",
    "GITHUB_REF_NAME": "spring",
}
SITE_URL = "https://someone.github.io/course"
START = "```{solution-start} ex-one\n:class: dropdown\n```"
END = "```{solution-end}\n```"
CELLS = [
    new_markdown_cell("# Rates\n\n" + "Padding.\n\n" * 60 + "(far)=\n## Exercises"),
    new_markdown_cell(f"```{{exercise}}\n:label: ex-one\nAardvark?\n```\n\n{START}\n\nZebra."),
    new_code_cell("quagga = 1"),
    new_markdown_cell(f"Okapi.\n\n{END}\n\nAfterword."),
]


def build(folder, numbered=2, **variables):
    (folder / "book").mkdir()
    (folder / "book/index.md").write_text("# Small\n\nSee {ref}`far` and {ref}`genindex`.")
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(
        new_notebook(cells=CELLS, metadata={"kernelspec": kernel}), folder / "book/a.ipynb"
    )
    part = {"caption": "Part one", "numbered": numbered, "chapters": [{"file": "book/a"}]}
    contents = {"format": "jb-book", "root": "book/index", "parts": [part]}
    (folder / "_toc.yml").write_text(yaml.safe_dump(contents))

    config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    config["execute"]["execute_notebooks"] = "off"
    config["bibtex_bibfiles"] = ["none.bib"]
    (folder / "none.bib").touch()
    config["sphinx"]["config"]["html_static_path"] = [str(ROOT / "book/_static")]
    # The other extensions write particular pages, and are slow to import.
    wanted = ["offline_site", "solutions", "repository_links", "small_site"]
    wanted.append("tools.workbook.downloads")
    extensions = config["sphinx"]["local_extensions"]
    config["sphinx"]["local_extensions"] = {name: str(ROOT / extensions[name]) for name in wanted}
    config["sphinx"]["config"]["bibtex_reference_style"] = "author_year"
    (folder / "_config.yml").write_text(yaml.safe_dump(config))

    plain = {k: v for k, v in os.environ.items() if not k.startswith(("GITHUB_", "MLENOTES_"))}
    start = "from jupyter_book.cli.main import main; main()"
    command = [sys.executable, "-c", start, "build", folder, "--warningiserror", "--quiet"]
    subprocess.run(command, env=plain | variables, check=True)
    return folder / "_build" / "html"


def outside_links(page):
    return set(re.findall(r'href="(https?://[^"]*)"', page.read_text(encoding="utf-8")))


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    return build(tmp_path_factory.mktemp("published"), MLENOTES_SITE_URL=SITE_URL, **GITHUB)


def test_links_lead_to_the_repository_that_built_the_site(published):
    assert outside_links(published / "book/a.html") == {
        "https://github.com/someone/course",
        "https://github.com/someone/course/edit/spring/book/a.ipynb",
        "https://mybinder.org/v2/gh/someone/course/spring?urlpath=lab/tree/workbook/01-a.ipynb",
    }


@pytest.mark.parametrize("missing", GITHUB)
def test_no_link_is_guessed(missing):
    assert theme_options(GITHUB | {missing: ""})["repository_url"] == ""


@pytest.mark.parametrize(
    "closed", [{"MLENOTES_PRIVATE": "true"}, {"GITHUB_SERVER_URL": "https://git.example.org"}]
)
def test_binder_is_offered_only_where_it_can_read(closed):
    options = theme_options(GITHUB | closed)
    assert options["repository_url"] and not options["launch_buttons"]


def test_a_build_without_solutions_has_no_trace_of_them(tmp_path, published):
    # Unnumbered, the notebook is not in the workbook, which never has solutions.
    site = build(tmp_path, numbered=False, MLENOTES_NO_SOLUTIONS="1", **GITHUB)
    wholes = {name: published / name for name in ["book/a.html", "searchindex.js"]}
    for name, whole in (wholes | {"_sources/book/a.ipynb": tmp_path / "book/a.ipynb"}).items():
        full, cut = (each.read_text(encoding="utf-8").lower() for each in (whole, site / name))
        for word in ["zebra", "quagga", "okapi"]:
            assert word in full and word not in cut, (name, word)
        assert "aardvark" in cut and "afterword" in cut
    assert outside_links(site / "book/a.html") == set()


def test_a_download_has_no_solutions_and_knows_where_the_library_is(published):
    download = (published / "_sources/book/a.ipynb").read_text(encoding="utf-8").lower()
    assert "aardvark" in download and "afterword" in download
    assert not any(word in download for word in ["zebra", "quagga", "okapi"])
    (wheel,) = re.findall(rf"{SITE_URL}/([\w/.-]+\.whl)", download)
    assert (published / wheel).is_file()


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_keeps_its_exercises_without_its_solutions(path):
    full = path.read_text(encoding="utf-8")
    cut = without_solutions(full)
    nbformat.validate(nbformat.reads(cut, as_version=4))
    assert "{solution" not in cut
    assert cut.count("{exercise}") == full.count("{exercise}")


@pytest.mark.parametrize("gates", [[START], [END], [START, START, END]])
def test_an_unpaired_solution_is_refused(gates):
    notebook = new_notebook(cells=[new_markdown_cell(gate) for gate in gates])
    with pytest.raises(ValueError, match="solution"):
        without_solutions(nbformat.writes(notebook))


def test_the_pdf_has_contents_bookmarks_solutions_and_inner_links(published, chromium, tmp_path):
    make_pdf(published, tmp_path / "small.pdf", chromium)
    pdf = PdfReader(tmp_path / "small.pdf")
    texts = [" ".join(page.extract_text().split()) for page in pdf.pages]
    assert texts[0].startswith("Small")
    (where,) = [i for i, text in enumerate(texts) if "Aardvark" in text]
    assert "Zebra" in texts[where] and "quagga" in texts[where]

    number = pdf.page_labels[where]
    assert int(number) > 2
    assert re.search(rf"{number} ?1\. Rates|Rates ?{number}\b", texts[where])
    assert re.search(rf"1\.1\. Exercises ?{number}\b", texts[1])
    section = pdf.outline[-1][-1][-1]
    assert (section.title, pdf.get_destination_page_number(section)) == ("1.1. Exercises", where)

    (link,) = pdf.pages[2].annotations
    assert link.get_object()["/Dest"][0] == pdf.pages[where].indirect_reference
    assert not any(
        "/A" in note.get_object() for page in pdf.pages for note in page.annotations or []
    )
