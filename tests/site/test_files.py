"""What can be told from the site's files, with no browser."""

import re
from html import unescape
from urllib.parse import unquote, urlsplit

from PIL import Image

import mlenotes as ml
from tests.book.notebooks import ROOT
from tests.site.pages import PAGES


def broken_links(site):
    texts = {page: page.read_text(encoding="utf-8") for page in site.rglob("*.html")}
    anchors = {page: set(re.findall(r'\sid="([^"]*)"', text)) for page, text in texts.items()}
    broken = []
    for page, text in texts.items():
        if "_static" in page.relative_to(site).parts:
            continue
        for link in sorted(set(re.findall(r'<\w[^<>]*\s(?:href|src|action)="([^"]*)"', text))):
            url = urlsplit(unescape(link))
            if url.scheme in ("https", "http", "mailto", "data"):
                continue
            # A path from the root leaves the site here, as it would under a sub-path.
            target = (page.parent / unquote(url.path)).resolve() if url.path else page
            found = not url.scheme and target.is_relative_to(site) and target.is_file()
            if not found or unquote(url.fragment) not in {"", *anchors.get(target, ())}:
                broken.append((page.name, link))
    return broken


def test_every_link_and_anchor_leads_somewhere(site):
    assert [name for name in PAGES if not (site / name).exists()] == []
    assert broken_links(site) == []


def test_the_front_door_leads_to_the_book_from_any_path(site):
    assert "url=book/index.html" in (site / "index.html").read_text(encoding="utf-8")


def test_broken_links_are_found(tmp_path):
    bad = ["#nowhere", "../a.html", "/a.html", "b.html"]
    links = "".join(f'<a href="{link}">' for link in ["a.html#here", "#", *bad])
    (tmp_path / "a.html").write_text(f'<p id="here">{links}')
    assert broken_links(tmp_path) == [("a.html", link) for link in bad]


def test_the_site_is_under_40_megabytes(site):
    assert sum(path.stat().st_size for path in site.rglob("*") if path.is_file()) < 40e6


def test_no_page_names_jupyter_books_repository_or_the_checkout(site):
    for name in PAGES:
        text = (site / name).read_text(encoding="utf-8")
        assert "executablebooks" not in text, name
        assert str(ROOT / "lib") not in text and str(ROOT / "book") not in text, name


def test_the_library_page_links_every_name_to_its_source(site):
    text = (site / "book/reference/api.html").read_text(encoding="utf-8")
    entries = re.findall(r'<dl class="py (\w+)">\s*<dt [^>]*id="([^"]*)">(.*?)</dt>', text, re.S)
    # A class's attributes are lines of the class, whose link serves for them.
    defined = [(name, entry) for kind, name, entry in entries if kind != "attribute"]
    assert {f"mlenotes.{name}" for name in ml.__all__} - dict(defined).keys() == {
        "mlenotes.datasets"
    }
    assert [name for name, entry in defined if "_modules/mlenotes/" not in entry] == []


def test_mathjax_comes_with_its_licence(site):
    licence = (site / "_static/mathjax/LICENSE.txt").read_text(encoding="utf-8")
    assert "Apache License" in licence and "Version 2.0" in licence


def test_figures_bring_their_own_light_ground(site):
    """Black labels on a clear ground would vanish in the dark theme."""
    figures = list((site / "_images").glob("*.png"))
    assert figures
    for path in figures:
        with Image.open(path) as image:
            assert image.convert("RGBA").getpixel((0, 0)) == (255, 255, 255, 255), path.name
