"""A sheet reads the same from .xlsx, .xls and .ods, merged cells and all."""

import datetime
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from mlenotes import FitWarning, InputError, read_table
from tests.reading import writers
from tests.reading.writers import ods_archive, ods_cell, ods_row

NAN = np.nan
ROWS = [["dose", "y"], [1.5, 4], [2.5, 9]]
CLEAN = {"dose": [1.5, 2.5], "y": [4, 9]}


@pytest.fixture(params=["xlsx", "xls", "ods"])
def save(request, tmp_path):
    def save(rows, merges=(), **others):
        path = tmp_path / f"data.{request.param}"
        getattr(writers, request.param)(path, {"Data": rows, **others}, merges)
        return path

    return save


def test_every_kind_of_value(save):
    day, noon = datetime.date(2020, 5, 1), datetime.time(12, 30)
    values = [0.1234567891, -3, True, day, datetime.datetime.combine(day, noon), noon, "é\nb"]
    read = [0.1234567891, -3, True, "2020-05-01", "2020-05-01 12:30:00", "12:30:00", "é\nb"]
    names = ["#id", *"bcdefg"]
    expected = pd.DataFrame([read], columns=names)
    assert_frame_equal(read_table(save([names, values])), expected, check_exact=True)


@pytest.mark.parametrize(
    ("value", "message"),
    [("#DIV/0!", "'#DIV/0!' in sheet row 4"), ("=1+2", "B4 has a formula"), (True, "sheet row 4")],
)
def test_a_cell_with_no_number_is_named(save, value, message):
    with pytest.raises(InputError, match=message):
        read_table(save([*ROWS, [3.5, value]]))


def test_sheets(save):
    assert read_table(save([["notes"]], Trial=ROWS, Hidden=[[1]])).to_dict("list") == CLEAN
    path = save([["y"], ["=1+2"]], Trial=ROWS)
    with pytest.raises(InputError, match="'Data' and 'Trial'.*sheet="):
        read_table(path)
    assert read_table(path, sheet="Trial").to_dict("list") == CLEAN


MERGED = {
    "down": (
        [["g", "y"], [1, 4], [None, 6], [2, 9], [None, 8], [None, 7]],
        [(1, 0, 2, 1), (3, 0, 2, 1)],
        {"g": [1, 1, 2, 2, NAN], "y": [4, 6, 9, 8, 7]},
    ),
    "down past the last value": (
        [["g", "y"], ["a", 4], ["b", 6], []],
        [(2, 0, 2, 1)],
        {"g": ["a", "b", "b"], "y": [4, 6, NAN]},
    ),
    "down a whole column": (ROWS, [(2, 0, 65_000, 1)], CLEAN),
    "across": (
        [["x", "y", "n"], [1, 4, 5], [7, None, 3], [2, 9, 6]],
        [(2, 0, 1, 2)],
        {"x": [1, 7, 2], "y": [4, 7, 9], "n": [5, 3, 6]},
    ),
    "block": (
        [["n", "x", "y"], [5, 7], [6], [8, 2, 3]],
        [(1, 1, 2, 2)],
        {"n": [5, 6, 8], "x": [7, 7, 2], "y": [7, 7, 3]},
    ),
    "title and note": (
        [["Field trial"], [], *ROWS, ["Source: our survey"]],
        [(0, 0, 2, 9), (5, 0, 1, 2)],
        CLEAN,
    ),
    "tall rows": (
        [ROWS[0], [], ROWS[1], [], ROWS[2]],
        [(i, j, 2, 1) for i in (0, 2, 4) for j in (0, 1)],
        CLEAN,
    ),
    "one tall name": ([["g", "y"], [], ["a", 4]], [(0, 0, 2, 1)], {"g": ["a"], "y": [4]}),
    "wide column": ([[x, None, y] for x, y in ROWS], [(i, 0, 1, 2) for i in range(3)], CLEAN),
    "heading over names": (
        [["id", "Trial"], [None, "dose", "y"], [7, 1.5, 4], [3, 2.5, 9]],
        [(0, 0, 2, 1), (0, 1, 1, 2)],
        {"id": [7, 3], **CLEAN},
    ),
    "headings over names that recur": (
        [["Before", None, "After"], ["x", "n", "y", "n"], [1, 5, 3, 4]],
        [(0, 0, 1, 2), (0, 2, 1, 2)],
        {"x": [1], "Before n": [5], "y": [3], "After n": [4]},
    ),
    "one name over two columns": (
        [["id", "y"], [7, 1, 5], [3, 2, 6]],
        [(0, 1, 1, 2)],
        {"id": [7, 3], "y": [1, 2], "Unnamed: 2": [5, 6]},
    ),
}


@pytest.mark.parametrize("form", MERGED)
def test_merged_cells(save, form):
    rows, merges, expected = MERGED[form]
    assert_frame_equal(read_table(save(rows, merges)), pd.DataFrame(expected))


def test_merged_cells_in_doubt(save):
    with pytest.warns(FitWarning, match="A3 is read as '2.5'.* A2, which shows '1.5'"):
        assert read_table(save(ROWS, [(1, 0, 2, 1)])).to_dict("list") == CLEAN
    with pytest.raises(InputError, match="blank="):
        read_table(save([["y"], [1], [], [2]], [(1, 0, 2, 1)]))
    with pytest.raises(InputError, match="'Site B' in sheet row 3"):
        read_table(save([["x", "y"], [5, 1], ["Site B"], [6, 2]], [(2, 0, 1, 2)]))


@pytest.mark.parametrize(("width", "span"), [(2, 2), (2, 9), (3, 3), (3, 2)])
@pytest.mark.parametrize("x", [[2019, 1.5, 2.5, 2020, 3.5], ["Men", "a", "b", "Women", "c"]])
def test_a_section_row_fills_only_its_first_column(save, x, width, span):
    y = [None, 7, 8, None, 9]
    expected = pd.DataFrame({"x": x, "y": y, "z": y}).iloc[:, :width]
    rows = [row[:width] for row in [["x", "y", "z"], *zip(x, y, y, strict=True)]]
    with pytest.warns(FitWarning, match=f"'{x[0]}' is merged across sheet row 2 .one of 2"):
        table = read_table(save(rows, [(1, 0, 1, span), (4, 0, 1, span)]))
    assert_frame_equal(table, expected)


@pytest.mark.parametrize("width", [1, 2])
def test_words_alone_under_a_hash(save, width):
    rows = [row[:width] for row in [["# name", "group"], ["ann", "a"], ["bob", "b"]]]
    with pytest.warns(FitWarning, match="sheet row 1 could be the header"):
        read_table(save(rows))
    assert read_table(save([["# Field trial"], *rows[1:]])).shape == (1, width)


def test_a_hash_header_over_a_missing_number(save):
    table = read_table(save([["#name", "g", "y"], ["ann", "a"], ["bob", "b", 2.5]]))
    expected = {"#name": ["ann", "bob"], "g": ["a", "b"], "y": [NAN, 2.5]}
    assert_frame_equal(table, pd.DataFrame(expected))


def test_a_file_cut_short_is_damaged(save):
    path = save(ROWS)
    path.write_bytes(path.read_bytes()[:-700] if path.suffix == ".xls" else path.read_bytes()[:200])
    with pytest.raises(InputError, match="damaged"):
        read_table(path)


@pytest.mark.parametrize("write", [writers.xlsx, writers.ods])
def test_vast_merged_ranges(tmp_path, write):
    write(path := tmp_path / "data", {"Data": [*ROWS, [], ["Source: us"]]}, [(4, 0, 10**6, 16_000)])
    assert read_table(path).to_dict("list") == CLEAN
    write(path, {"Data": [*ROWS, *[[]] * 2000, [*[None] * 16_000, 1]]}, [(1, 0, 2000, 16_000)])
    with pytest.raises(InputError, match="20,000,000 cells"):
        read_table(path)


def repeated(value, times):
    return ods_cell(value, f'table:number-columns-repeated="{times}"')


def test_ods_repeats_and_spaces(tmp_path):
    name = '<table:table-cell><text:p>a<text:s text:c="2"/><text:span>b</text:span></text:p>'
    name += "<office:annotation><text:p>checked</text:p></office:annotation></table:table-cell>"
    rows = ods_row(name + ods_cell("y")) + ods_row(repeated(7, 2) + repeated(None, 10**9), 3)
    path = ods_archive(tmp_path / "data", {"Data": rows + ods_row(repeated(None, 10**9), 10**12)})
    assert read_table(path).to_dict("list") == {"a  b": [7] * 3, "y": [7] * 3}


def test_the_overlong_spans_that_pandas_writes_in_an_ods(tmp_path):
    rows = [["g", "y"], *([g if k else None, 7] for g in "abc" for k in (1, 0))]
    writers.ods(
        path := tmp_path / "data", {"Data": rows}, [(1, 0, 2, 0), (3, 0, 4, 0), (5, 0, 6, 0)]
    )
    with pytest.warns(FitWarning, match="hidden by the merged cell A4"):
        assert read_table(path)["g"].tolist() == list("aabbcc")


OVERSIZED = {
    "columns": (ods_row(repeated(1, 10**12)), "20,000,000 cells"),
    "rows": (ods_row(ods_cell(1), 10**7), "1,048,576 rows"),
    "both": (ods_row(repeated(1, 16_000), 6000), "20,000,000 cells"),
    "sparse": (ods_row("", 10**5) + ods_row(repeated(None, 10**4) + ods_cell(1)), "cells"),
    "text": (ods_row(repeated("a" * 10**5, 10**4)), "1,000 MB of text"),
    "spaces": (ods_row('<table:table-cell><text:s text:c="9999999999"/>'), "spaces"),
    "packed": (" " * 20_000_000, "times its size"),
    "negative": (ods_row(repeated(1, -5)), "damaged.*-5 times"),
}


@pytest.mark.parametrize("form", OVERSIZED)
def test_ods_size_limits(tmp_path, form):
    rows, message = OVERSIZED[form]
    with pytest.raises(InputError, match=message):
        read_table(ods_archive(tmp_path / "data", {"Data": rows}))


def test_ods_with_entities_or_a_password(tmp_path):
    path = ods_archive(tmp_path / "data", {}, '<!DOCTYPE a [<!ENTITY b "c">]>')
    with pytest.raises(InputError, match="entities"):
        read_table(path)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("META-INF/manifest.xml", "<manifest:encryption-data/>")
    with pytest.raises(InputError, match="password"):
        read_table(path)


def test_xls_with_a_circular_chain_or_a_password(tmp_path):
    writers.xls(path := tmp_path / "data", {"Data": ROWS}, [])
    content = path.read_bytes()
    entry = content.index("Workbook".encode("utf-16-le"))
    # Make the stream a short one, and point to a table of short sectors in which 0 follows 0.
    looped = bytearray(content + bytes(512))
    struct.pack_into("<ii", looped, 60, len(content) // 512 - 1, 1)
    struct.pack_into("<ii", looped, entry + 116, 0, 100)
    locked = bytearray(content)
    struct.pack_into("<64sH", locked, entry, "EncryptedPackage".encode("utf-16-le"), 34)
    for changed, message in [(looped, "damaged.*KeyError"), (locked, "password")]:
        path.write_bytes(changed)
        with pytest.raises(InputError, match=message):
            read_table(path)
