"""The cell that installs what a student's notebook needs, if it is missing.

The library is installed only from its wheel. It is not on PyPI, where its name could be anyone's.
"""

import re

#: The site's folder for the wheel and the zip.
DOWNLOADS = "downloads"
#: What some chapters import beyond the library's own dependencies, and its name on PyPI.
OTHER_PACKAGES = {"sklearn": "scikit-learn", "statsmodels": "statsmodels"}

OPENING = """\
# Run this cell first. It installs the book's library, unless you have it already.
from importlib.util import find_spec
from pathlib import Path

def is_missing(name):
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
        "The book's library is not installed. If pip gave a reason above, mend that.\\n"
        "Otherwise, open this chapter on the book's site, and choose \\"Library\\" from\\n"
        f"the download menu. Put {wheel} beside this\\n"
        "notebook (in Colab, upload it under Files), and run this cell again.")
"""
OTHER = """\
if is_missing("{module}"):
    %pip install --quiet {package}
"""


def first_cell(code: str, wheel: str, site: str) -> str:
    """The cell for a notebook with this code. ``site`` is empty if its address is not known."""
    lines = OPENING.format(wheel=wheel)
    if site:
        lines += FROM_THE_SITE.format(address=f"{site}{DOWNLOADS}/{wheel}")
    lines += ADVICE
    for module, package in OTHER_PACKAGES.items():
        if re.search(rf"^\s*(from|import) {module}\b", code, re.MULTILINE):
            lines += OTHER.format(module=module, package=package)
    return lines.rstrip()
