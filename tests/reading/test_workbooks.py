"""Workbooks as people lay them out."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from mlenotes import InputError
from mlenotes.reading import read_table

ROWS = [["mass", "n"], [1.234, 3], [None, 10], [2.125, 7]]
CLEAN = pd.DataFrame({"mass": [1.234, np.nan, 2.125], "n": [3, 10, 7]})
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def save(tmp_path):
    def save(rows, change=None, **others):
        """``change`` replaces bytes in the first sheet, for what openpyxl will not write."""
        book, path = openpyxl.Workbook(), tmp_path / "data.xlsx"
        book.remove(book.active)
        for name, content in {"Data": rows, **others}.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name == "Hidden" else "visible"
            for row in content:
                sheet.append(row)
        book.save(path)
        if change:
            with zipfile.ZipFile(path) as archive:
                parts = {name: archive.read(name) for name in archive.namelist()}
            parts[SHEET] = parts[SHEET].replace(b" />", b"/>").replace(b"<v></v>", b"<v/>")
            assert change[0] in parts[SHEET]
            parts[SHEET] = parts[SHEET].replace(*change)
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                for name, part in parts.items():
                    archive.writestr(name, part)
        return path

    return save


FORMS = {
    "plain": ROWS,
    "title and note": [["Field trial"], [], *ROWS, [], ["Collected by us"]],
    "offset": [["Field trial"], [], *[[None, None, *row] for row in ROWS]],
    "numbers as text": [[" mass", "n "], ["1,2340", "3"], ["NA", " 10\u00a0"], [2.125, 7]],
    "pandas index": [[None, *ROWS[0]], *[[i, *row] for i, row in enumerate(ROWS[1:])]],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(save, form):
    assert_frame_equal(read_table(save(FORMS[form])), CLEAN)


def test_a_sheet_is_chosen_only_if_it_is_the_only_one(save):
    assert_frame_equal(read_table(save([["notes"]], Trial=ROWS, Empty=[], Hidden=[[1]])), CLEAN)
    path = save([["y"], [1]], Trial=ROWS)
    with pytest.raises(InputError, match="'Data' and 'Trial'.*sheet="):
        read_table(path)
    with pytest.raises(InputError, match="Unknown sheet 'trial'"):
        read_table(path, sheet="trial")
    assert_frame_equal(read_table(path, sheet="Trial"), CLEAN)


def test_a_formula_gives_its_saved_result(save):
    rows = [*ROWS[:3], [2.125, "=B3-B2"]]
    assert_frame_equal(read_table(save(rows, (b"<v/>", b"<v>7</v>"))), CLEAN)
    with pytest.raises(InputError, match="B4 has a formula"):
        read_table(save(rows))


def test_a_zero_saved_in_place_of_a_result_is_refused(save):
    # As XlsxWriter does, openpyxl marks the workbook for recalculation.
    with pytest.raises(InputError, match="B4 has a formula"):
        read_table(save([*ROWS[:3], [2.125, "=B3-B2"]], (b"<v/>", b"<v>0</v>")))


def test_a_wrong_declared_range_loses_no_rows(save):
    assert_frame_equal(read_table(save(ROWS, (b"A1:B4", b"A1:A2"))), CLEAN)


def test_stored_numbers_do_not_settle_a_typed_one(save):
    path = save([["y"], [2.5], ["1,234"]])
    with pytest.raises(InputError, match="'1,234' in sheet row 3.*decimal="):
        read_table(path)
    assert read_table(path, decimal=",")["y"].tolist() == [2.5, 1.234]


@pytest.mark.parametrize("stray", ["lost", "#DIV/0!", datetime.datetime(2020, 5, 1), True])
def test_a_stray_value_is_reported_with_its_row(save, stray):
    with pytest.raises(InputError, match="Column 'n' has .* in sheet row 5"):
        read_table(save([*ROWS, [1.5, stray]]))


def test_size_limits(save):
    with pytest.raises(InputError, match="times its size"):
        read_table(save(ROWS, (b"<sheetData>", b"<sheetData>" + b" " * 20_000_000)))
    with pytest.raises(InputError, match="20,000,000 cells"):
        read_table(save([*ROWS, *[[]] * 2000, {"XFD": 1}]))


def test_a_damaged_or_empty_workbook_is_named(save):
    with pytest.raises(InputError, match="no data"):
        read_table(save([]))
    path = save(ROWS)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="damaged"):
        read_table(path)
