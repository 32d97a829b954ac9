"""The menu, the search, a folded solution and the download, used as a reader would."""

import pytest
from playwright.sync_api import expect

from tests.site.pages import DESKTOP, PHONE

expect.set_options(timeout=60_000)


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_the_menu_leads_to_another_page(visit, width):
    page = visit("book/index.html", width)
    link = page.locator(".bd-docs-nav").get_by_text("For lecturers")
    if width == PHONE:
        expect(link).not_to_be_in_viewport()
        page.locator("button.primary-toggle:visible").click()
    link.click()
    expect(page.locator("article h1")).to_contain_text("For lecturers")


def test_search_finds_a_chapter(visit):
    page = visit("book/index.html")
    page.locator(".search-button__button:visible").first.click()
    page.locator("input[type=search]:visible").fill("interwoven")
    page.keyboard.press("Enter")
    expect(page.locator("ul.search a[href^='book/em/interwoven.html']").first).to_be_visible()


def test_a_solution_unfolds(visit):
    page = visit("book/maximising/roots.html")
    solution = page.locator("div.solution").first
    assert solution.count(), "no solutions: was the site built with --no-solutions?"
    answer = solution.locator("section > p").first
    solution.scroll_into_view_if_needed()
    folded = solution.bounding_box()["height"]
    assert folded < 2 * solution.locator(".admonition-title").first.bounding_box()["height"]
    solution.locator("button.toggle-button").click()
    answer.scroll_into_view_if_needed()
    expect(answer).to_be_in_viewport(ratio=0.9)
    assert solution.bounding_box()["height"] > 2 * folded
