"""Running uv, for the tests that need a package index."""

import subprocess
import sys

import pytest

from tests.book.notebooks import ROOT


def uv(*arguments):
    command = [sys.executable, "-m", "uv", "--quiet", "--no-python-downloads", *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if done.returncode and "error sending request" in done.stderr:
        pytest.skip("needs to reach a package index")
    assert done.returncode == 0, done.stderr
    return done.stdout
