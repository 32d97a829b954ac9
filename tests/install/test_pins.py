"""Nobody should need a compiler, and nothing should be installed at an untested version."""

import pytest

import tasks
from tests.install.index import uv

PINS = tasks.REQUIREMENTS / "pins.txt"
VERSIONS = [f"3.{minor}" for minor in range(tasks.OLDEST_PYTHON[1], tasks.NEWEST_PYTHON[1] + 1)]
PLATFORMS = [
    "x86_64-pc-windows-msvc",
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
    "x86_64-manylinux_2_28",
    "aarch64-manylinux_2_28",
]


def resolved(path, *options):
    lines = uv("pip", "compile", path, "--no-annotate", "--no-header", *options).splitlines()
    return {line for line in lines if not line.startswith("-e ")}


def wheels_alone(path, version, platform):
    target = ["--python-version", version, "--python-platform", platform]
    return resolved(path, "--only-binary", ":all:", *target)


def pinned():
    return {line.split(" ;")[0] for line in PINS.read_text(encoding="utf-8").splitlines()}


@pytest.mark.parametrize("platform", PLATFORMS)
@pytest.mark.parametrize("version", VERSIONS)
def test_every_pin_has_a_wheel(version, platform):
    assert wheels_alone(PINS, version, platform) - pinned() == set()


def test_a_pin_with_no_wheel_would_be_caught(tmp_path):
    (tmp_path / "pins.txt").write_text("numpy==2.0.2")
    with pytest.raises(AssertionError, match="no usable wheels"):
        wheels_alone(tmp_path / "pins.txt", "3.15", PLATFORMS[0])


def test_the_pins_cover_the_requirements():
    assert resolved("requirements.txt") - pinned() == set()


@pytest.mark.parametrize(
    ("path", "spared"),
    [
        ("requirements/workbook.txt", {"mypy", "playwright", "sphinx", "jupyterlab-myst"}),
        ("requirements/site.txt", {"mypy", "playwright", "jupyterlab"}),
        (".binder/requirements.txt", {"jupyterlab", "jupyter-server", "notebook"}),
    ],
)
def test_a_reader_does_not_wait_for_an_authors_tools(path, spared):
    names = {pin.split("==")[0] for pin in resolved(path, "--constraints", PINS)}
    assert "sympy" in names and names & spared == set()
