"""The built site, served from a sub-path and opened in a browser that can reach nothing else."""

import functools
import http.server
import threading

import pytest
from playwright.sync_api import sync_playwright

import tasks
from tests.book.notebooks import ROOT

# Other hosts are cut off here, since intercepting requests in Playwright turns off the cache.
FLAGS = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-gpu"]


class QuietHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


@pytest.fixture(scope="session")
def site():
    folder = ROOT / "_build" / "html"
    if not (folder / "index.html").exists():
        pytest.skip("needs the built site: run python3 tasks.py book")
    return folder


@pytest.fixture(scope="session")
def address(site):
    handler = functools.partial(QuietHandler, directory=site.parents[1])
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/_build/html/"
        server.shutdown()


@pytest.fixture(scope="session")
def chromium():
    try:
        return tasks.chromium()
    except SystemExit as reason:
        pytest.skip(str(reason))


@pytest.fixture(scope="module")
def browser(site, chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture(scope="module")
def window(browser):
    """Tests that want the same settings share a window, since each costs a second to open."""
    windows = {}

    def with_settings(options):
        if repr(options) not in windows:
            windows[repr(options)] = browser.new_context(**options)
        return windows[repr(options)]

    return with_settings


@pytest.fixture
def visit(window, address):
    """Open a page once it is typeset. Any outside request, missing file or script error fails."""
    faults, pages = [], []

    def note(request):
        if not request.url.startswith((address, "data:", "blob:")):
            faults.append(f"outside request: {request.url}")

    def open_page(name, width=1280, **options):
        pages.append(page := window(options).new_page())
        page.set_viewport_size({"width": width, "height": 900})
        # The theme remembers light or dark, and one test's choice must not reach the next.
        page.add_init_script("if (location.host) localStorage.clear()")
        page.on("request", note)
        page.on("pageerror", lambda error: faults.append(f"script error: {error}"))
        page.on("response", lambda got: got.status < 400 or faults.append(f"missing: {got.url}"))
        page.goto(address + name, timeout=120_000)
        page.evaluate("window.MathJax?.startup?.promise")
        return page

    yield open_page
    for page in pages:
        page.close()
    assert faults == []
