"""The cell that installs what a student's notebook needs, if it is missing.

The library is installed only from its wheel. It is not on PyPI, where its name could be anyone's.
"""

import re

#: The site's folder for the wheel and the zip.
DOWNLOADS = "downloads"
#: What some chapters import beyond the library's own dependencies, and its name on PyPI.
OTHER_PACKAGES = {"sklearn": "scikit-learn", "statsmodels": "statsmodels"}

OPENING = """\
from importlib import invalidate_caches
from importlib.util import find_spec
from pathlib import Path

def is_missing(name):
    invalidate_caches()  # or a package just installed may not be seen
    spec = find_spec(name)
    return spec is None or spec.origin is None  # a mere folder has no origin

wheel = "{wheel}"
if is_missing("mlenotes") and Path(wheel).exists():
    %pip install --quiet {{wheel}}
"""
FROM_THE_SITE = """\
elif is_missing("mlenotes"):
    %pip install --quiet "{address}"
"""
ADVICE = """\
if is_missing("mlenotes"):
    raise ModuleNotFoundError(
        "The book's library is not installed. To get it:\\n"
        "1. Open this chapter on the book's site.\\n"
        "2. Choose \\"Library\\" from the download menu.\\n"
        f"3. Put that file, {wheel}, beside this notebook.\\n"
        "   In Colab, upload it under Files.\\n"
        "4. Run this cell again.\\n"
        "If the file is there already, read what pip said above. If pip reported\\n"
        "no error, restart the kernel and run this cell again.")
"""
OTHER = """\
if is_missing("{module}"):
    %pip install --quiet {package}
"""
READY = 'print("✓ The library is ready.")'


def first_cell(code: str, wheel: str, site: str) -> str:
    """The cell for a notebook with this code. ``site`` is empty if its address is not known."""
    lines = OPENING.format(wheel=wheel)
    if site:
        lines += FROM_THE_SITE.format(address=f"{site}{DOWNLOADS}/{wheel}")
    lines += ADVICE
    for module, package in OTHER_PACKAGES.items():
        if re.search(rf"^\s*(from|import) {module}\b", code, re.MULTILINE):
            lines += OTHER.format(module=module, package=package)
    return lines + READY
