"""What each task installs, and when. The commands are recorded, and not run."""

import shutil

import pytest

import tasks


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The files of requirements that pip is given, in a checkout with no .venv."""
    shutil.copytree(tasks.REQUIREMENTS, tmp_path / "requirements")
    places = {"VENV": ".venv", "PYTHON": ".venv/python", "REQUIREMENTS": "requirements"}
    for name, place in (places | {"BUILD": "_build"}).items():
        monkeypatch.setattr(tasks, name, tmp_path / place)
    monkeypatch.setattr(tasks.os, "environ", dict(tasks.os.environ))
    files = []

    def record(*command):
        if "venv" in command:
            tasks.VENV.mkdir(exist_ok=True)
            tasks.PYTHON.touch()
        elif "pip" in command:
            files.append(command[-1].removeprefix("requirements/"))

    monkeypatch.setattr(tasks, "run", record)
    return files


def test_each_task_installs_its_own_requirements_once(installed):
    for task in [tasks.workbook, tasks.book, tasks.workbook, tasks.test, tasks.lab, tasks.book]:
        task()
    assert installed == ["workbook.txt", "site.txt", "authors.txt"]


def test_an_author_has_everything(installed):
    for task in [tasks.test, tasks.workbook, tasks.book]:
        task()
    assert installed == ["authors.txt"]


def test_new_pins_are_installed(installed):
    tasks.test()
    (tasks.REQUIREMENTS / "pins.txt").write_text("numpy==9")
    tasks.book()
    assert installed == ["authors.txt", "site.txt"]


def test_an_environment_that_has_lost_its_python_is_filled_again(installed):
    tasks.test()
    tasks.PYTHON.unlink()
    tasks.book()
    tasks.test()
    assert installed == ["authors.txt", "site.txt", "authors.txt"]
