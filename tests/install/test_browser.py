"""Finding a browser, on computers that are made up of empty files."""

import os

import pytest

import tasks
from tools.browser import chromium

pytestmark = pytest.mark.skipif(os.name == "nt", reason="Windows runs only real programs")


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.delenv("MLENOTES_BROWSER", raising=False)
    for name in ["PATH", "HOME", "PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA"]:
        monkeypatch.setenv(name, str(tmp_path / name))
    monkeypatch.setattr("tools.browser.MAC_FOLDERS", ["~/Applications"])

    def program(place):
        path = tmp_path / place
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(mode=0o755)
        return str(path)

    return program


@pytest.mark.parametrize(
    "place",
    [
        "PATH/google-chrome",
        "PATH/microsoft-edge",
        "HOME/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
        "HOME/Applications/Microsoft Edge.app/Contents/MacOS/Microsoft Edge",
        "PROGRAMFILES/Google/Chrome/Application/chrome.exe",
        "LOCALAPPDATA/Google/Chrome/Application/chrome.exe",
        "PROGRAMFILES(X86)/Microsoft/Edge/Application/msedge.exe",
    ],
)
def test_a_browser_is_found_in_its_usual_place(install, place):
    path = install(place)
    assert chromium() == path


def test_the_variable_comes_first_and_must_be_right(install, monkeypatch):
    install("PATH/chromium")
    chosen = install("HOME/my browser")
    monkeypatch.setenv("MLENOTES_BROWSER", "~/my browser")
    assert chromium() == chosen
    monkeypatch.setenv("MLENOTES_BROWSER", "~/typo")
    with pytest.raises(SystemExit, match="'~/typo', which is not a program"):
        chromium()


def test_the_pdf_task_asks_for_a_browser_before_it_builds(install, monkeypatch):
    monkeypatch.setattr(tasks, "run", lambda *_: pytest.fail("ran first"))
    monkeypatch.setattr(tasks, "book", lambda *_: pytest.fail("built first"))
    with pytest.raises(SystemExit, match="needs Chromium.*MLENOTES_BROWSER"):
        tasks.pdf(no_solutions=False)
