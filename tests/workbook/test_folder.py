"""A reader's work is never overwritten."""

import pytest

from tools.workbook.folder import RECORD, update

FIRST = {"01-a.ipynb": b"a", "02-b.ipynb": b"b"}
SECOND = {"01-a.ipynb": b"new a", "02-b.ipynb": b"new b"}


@pytest.fixture
def folder(tmp_path):
    assert update(tmp_path / "workbook", FIRST) == []
    return tmp_path / "workbook"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != RECORD}


def test_only_the_untouched_files_are_brought_up_to_date(folder):
    (folder / "01-a.ipynb").write_bytes(b"mine")
    assert update(folder, FIRST) == []
    for _ in range(2):
        assert update(folder, SECOND) == ["01-a.ipynb"]
        assert contents(folder) == SECOND | {"01-a.ipynb": b"mine"}


def test_a_file_that_was_renamed_or_deleted_is_written_afresh(folder):
    (folder / "01-a.ipynb").write_bytes(b"mine")
    (folder / "01-a.ipynb").rename(folder / "mine.ipynb")
    assert update(folder, SECOND) == []
    assert contents(folder) == SECOND | {"mine.ipynb": b"mine"}


def test_a_renumbered_chapter_goes_only_if_it_is_untouched(folder):
    (folder / "01-a.ipynb").write_bytes(b"mine")
    renumbered = {"02-a.ipynb": b"a", "03-b.ipynb": b"b"}
    update(folder, renumbered)
    assert contents(folder) == renumbered | {"01-a.ipynb": b"mine"}


@pytest.mark.parametrize("record", [None, b"", b"[1]", b"\xff"])
def test_without_a_record_every_file_is_the_readers(folder, record):
    (folder / RECORD).unlink()
    if record is not None:
        (folder / RECORD).write_bytes(record)
    assert update(folder, SECOND) == list(SECOND)
    assert contents(folder) == FIRST


def test_a_file_of_the_readers_with_a_new_chapters_name_is_kept(folder):
    (folder / "03-c.ipynb").write_bytes(b"mine")
    assert update(folder, FIRST | {"03-c.ipynb": b"c"}) == ["03-c.ipynb"]
    assert (folder / "03-c.ipynb").read_bytes() == b"mine"
