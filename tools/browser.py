"""Finding the browser that prints the PDF and tests the site."""

import os
import shutil
import sys
from pathlib import Path

VARIABLE = "MLENOTES_BROWSER"
ON_THE_PATH = ["chromium", "chromium-browser", "google-chrome", "chrome", "microsoft-edge"]
MAC_FOLDERS = ["/Applications", "~/Applications"]
MAC_APPLICATIONS = ["Google Chrome", "Chromium", "Microsoft Edge"]
WINDOWS_PROGRAMS = [
    "Google/Chrome/Application/chrome.exe",
    "Chromium/Application/chrome.exe",
    "Microsoft/Edge/Application/msedge.exe",
]


def chromium() -> str:
    """The path of Chrome, Chromium or Edge, which share an engine."""
    if chosen := os.environ.get(VARIABLE):
        # Another browser must not quietly stand in for the one that was asked for.
        if path := shutil.which(os.path.expanduser(chosen)):
            return os.path.abspath(path)
        sys.exit(
            f"{VARIABLE} is {chosen!r}, which is not a program. Give the path of the browser's "
            "own executable, which on a Mac is inside the .app, in Contents/MacOS."
        )
    for place in [*ON_THE_PATH, *_usual_places()]:
        if path := shutil.which(place):
            return path
    sys.exit(
        "This needs Chromium, Chrome or Edge, and none is on the PATH or in its usual place. "
        f"Install one, or set {VARIABLE} to the path of yours."
    )


def _usual_places() -> list[str]:
    """Where the installers for macOS and Windows put a browser, which is not on the PATH."""
    on_a_mac = [
        Path(folder, f"{name}.app", "Contents", "MacOS", name).expanduser()
        for name in MAC_APPLICATIONS
        for folder in MAC_FOLDERS
    ]
    on_windows = [
        Path(os.environ[folder], program)
        for program in WINDOWS_PROGRAMS
        for folder in ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA")
        if folder in os.environ
    ]
    return [str(place) for place in on_a_mac + on_windows]
