"""Each way of writing a table as text gives the clean result, or a message that settles it."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import mlenotes as ml
from mlenotes.reading import read_table
from tests.book.notebooks import ROOT

NAN = np.nan
CLEAN = {"mass": [1.5, -2.25, NAN, 1234.5], "n": [3, 10, 7, 3]}
CSV = "mass,n\n1.5,3\n-2.25,10\n,7\n1234.5,3\n"
SEMI = CSV.replace(",", ";").replace(".", ",")
DAT = "mass n\n1.5 3\n-2.25 10\nNA 7\n1234.5 3\n"
R = '"mass" "n"\n"1" 1.5 3\n"2" -2.25 10\n"3" NA 7\n"4" 1234.5 3\n'


FORMS = {
    "csv": CSV,
    "tsv": CSV.replace(",", "\t"),
    "pipes": CSV.replace(",", "|"),
    "whitespace": DAT,
    "aligned": "  mass \t n\n   1.5\t\t3\n -2.25   10\n  .  7\n1234.5    3  \n",
    "semicolons": SEMI,
    "semicolons and points": CSV.replace(",", ";"),
    "tabs and commas": SEMI.replace(";", "\t"),
    "spaces and commas": DAT.replace(".", ","),
    "quoted commas": 'mass,n\n"1,5",3\n"-2,25",10\n,7\n"1234,5",3\n',
    **{code: CSV.encode(code) for code in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]},
    "utf-32": CSV.encode("utf-32"),
    **{f"line end {end!r}": CSV.replace("\n", end) for end in ["\r\n", "\r", "\r\r\n", "\n\n"]},
    "no last line end": CSV.strip(),
    "ctrl-z": CSV + "\x1a",
    "sep line": "sep=;\n" + SEMI,
    "title": "Field trial\n" + CSV,
    "title with a comma": "Field trial, 2020\n\n" + CSV,
    "padded title": "Field trial;\n;\n" + SEMI,
    "long title": "Results of the trial in 2020\n" + DAT,
    "title as wide as the table": "Field trial\n\n" + DAT,
    "title over R": "Field trial\n" + R,
    "padding": CSV.replace(",", " , ").replace("\n", "  \n "),
    "padded quotes": CSV.replace("mass,n", ' "mass" , "n" '),
    "blank lines": "\n \n" + CSV.replace("10\n", "10\n\n") + "\n\n",
    "separators below": CSV + ",\n,\n",
    "separators within": DAT.replace(" ", ",").replace("10\n", "10\n,\n"),
    "trailing separators": CSV.replace("\n", ",\n"),
    "trailing separators on data": "mass,n\n1.5,3,\n-2.25,10,\n,7,\n1234.5,3,\n",
    "empty first column": "".join(f",{line}\n" for line in CSV.split()),
    **{f"missing {code}": CSV.replace("\n,", f"\n{code},") for code in ["NA", ".", "#N/A", "NaN"]},
    "comments": "# a, b, c\n" + CSV.replace("10\n", "10\n#9.5,1\n# checked\n"),
    "numpy header": "# " + DAT,
    "source note": CSV + "Source: our survey, 2020, unpublished\n",
    "note after a gap": DAT + "\nCollected by us\nin the spring\n",
    "sentence below": CSV + "All masses are in grams,\n",
    "write.table": R,
    "write.table unquoted": R.replace('"', ""),
    "write.table with commas": R.replace(" ", ","),
    "write.csv": '"",' + R.replace(" ", ","),
    "write.csv2": '"";' + R.replace(" ", ";").replace(".", ","),
    "pandas index": pd.DataFrame(CLEAN).to_csv(),
    "thousands": CSV.replace("1234.5", '"1,234.5"'),
    **{f"thousands {mark!r}": SEMI.replace("1234", f"1{mark}234") for mark in ". '\u00a0\u202f"},
    "unicode minus": CSV.replace("-", "\u2212"),
    "hard spaces": CSV.replace(",", "\u00a0,\u00a0"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(read, form):
    assert_frame_equal(read(FORMS[form]), pd.DataFrame(CLEAN))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Größe,€\n1,2\n".encode("cp1252"), {"Größe": [1], "€": [2]}),
        ("body mass\n1,5\n2\nNA\n2,25\n", {"body mass": [1.5, 2, NAN, 2.25]}),
        ("y\n7,5\n2,25\n", {"y": [7.5, 2.25]}),
        ("y\n1.234\n2.345\n", {"y": [1.234, 2.345]}),
        ("Field trial\n\ny\n1\n2\n", {"y": [1, 2]}),
        ('y\n1\n""\n2\n', {"y": [1, NAN, 2]}),
        ('Trial\n""\ny\n1\n2\n', {"y": [1, 2]}),
        ("x,y\n1,234\n2,345\n", {"x": [1, 2], "y": [234, 345]}),
        ("1.5,3\n2.5,4\n", {0: [1.5, 2.5], 1: [3, 4]}),
        ("A 3\nB 4\nA 5\n", {0: ["A", "B", "A"], 1: [3, 4, 5]}),
        ("x,y\n1,2\nNA,NA\n3,4\n", {"x": [1, NAN, 3], "y": [2, NAN, 4]}),
        ("x,y\n1,2\n,\n3,\n", {"x": [1, NAN, 3], "y": [2, NAN, NAN]}),
        ("x,y\n1,2\n,\n3,\n,\n", {"x": [1, NAN, 3, NAN], "y": [2, NAN, NAN, NAN]}),
        ("x;y\n1,234;2,5\n", {"x": [1.234], "y": [2.5]}),
        ("x\ty\n1,234\t2.5\n", {"x": [1234], "y": [2.5]}),
        ("id,2019,2020\n7,3,4\n8,5,6\n", {"id": [7, 8], "2019": [3, 5], "2020": [4, 6]}),
        ("id,n\n#1,3\n#2,4\n", {"id": ["#1", "#2"], "n": [3, 4]}),
        ("#,n\n1,3\n2,4\n", {"#": [1, 2], "n": [3, 4]}),
        ("site\tn\nSite 1\t3\nSite 2\t4\n", {"site": ["Site 1", "Site 2"], "n": [3, 4]}),
        ('a,n\n"x,\n""y""",1\nz,2\n', {"a": ['x,\n"y"', "z"], "n": [1, 2]}),
        ('"a" "n"\n"1" "x \\"y\\"" 1\n', {"a": ['x "y"'], "n": [1]}),
        ("town,n\nBath,1\nSt Ives Bay,\n", {"town": ["Bath", "St Ives Bay"], "n": [1, NAN]}),
        ("a,b\nTRUE,-Inf\nFALSE,1e3\n", {"a": [True, False], "b": [-np.inf, 1000]}),
        ("a,b\nx,y\nz,None\n", {"a": ["x", "z"], "b": ["y", "None"]}),
        ("n\n9007199254740993\n", {"n": [9007199254740993]}),
    ],
)
def test_other_tables(read, content, expected):
    assert_frame_equal(read(content), pd.DataFrame(expected), check_exact=True)


@pytest.mark.parametrize("labels", [["Fiat 128", "Volvo"], [7, 3]])
@pytest.mark.parametrize("corner", ["", '"",'])
def test_row_names_become_the_index(read, labels, corner):
    content = '{}"y"\n"{}",1.5\n"{}",2\n'.format(corner, *labels)
    assert_frame_equal(read(content), pd.DataFrame({"y": [1.5, 2]}, index=labels))


@pytest.mark.parametrize(
    ("content", "name", "value", "expected"),
    [
        ("x\ty\n1,234\t5\n", "decimal", ",", {"x": [1.234], "y": [5]}),
        ('x,y\n"1,234",5\n', "decimal", ".", {"x": [1234], "y": [5]}),
        ("x;y\n1.234;5\n", "decimal", ",", {"x": [1234], "y": [5]}),
        ("y\n7,234\n5,678\n", "decimal", ".", {"y": [7234, 5678]}),
        ("3,5\n2,7\n", "decimal", ",", {0: [3.5, 2.7]}),
        ("3,5\n2,7\n", "sep", ",", {0: [3, 2], 1: [5, 7]}),
        ("y\n1,5\n2,7\n", "sep", ",", {"y": [5, 7]}),
        ("Mass, kg\n3,5\n2,7\n", "decimal", ",", {"Mass, kg": [3.5, 2.7]}),
        ("y\n1\n\n2\n", "blank", "missing", {"y": [1, NAN, 2]}),
        ("y\n1\n\n2\n", "blank", "skip", {"y": [1, 2]}),
        ("2019 2020\n5 6\n", "header", True, {"2019": [5], "2020": [6]}),
        ("A,1.5\nB,2.5\n", "header", False, {0: ["A", "B"], 1: [1.5, 2.5]}),
        ("Trial\ny\n1\n2\n", "skip", 1, {"y": [1, 2]}),
        ("Trial\n1.5,2\n2.5,3\n", "skip", 1, {0: [1.5, 2.5], 1: [2, 3]}),
        ("y\n1\n?\n2\n", "missing", ["?"], {"y": [1, NAN, 2]}),
        ("y\n01\n2\n3+\n", "text", ["y"], {"y": ["01", "2", "3+"]}),
        ("Масса\n1\n".encode("cp1251"), "encoding", "cp1251", {"Масса": [1]}),
    ],
)
def test_a_doubt_names_the_argument_that_settles_it(read, content, name, value, expected):
    with pytest.raises(ml.InputError, match=f"{name}="):
        read(content)
    assert_frame_equal(read(content, **{name: value}), pd.DataFrame(expected))


def test_a_numeric_code_is_missing_however_it_is_written(read):
    assert read("y\n-999\n-999.0\n2\n", missing=-999)["y"].isna().tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Trial\n\nx,y\n1,2\n\n3,1O\n5,6\n", "data.txt: Column 'y' has '1O' in line 6"),
        ("x,y\n1,2\n#DIV/0!,3\n5,6\n", "'#DIV/0!' in line 3"),
        ("y\n1\n2\nlost\n", "'lost' in line 4"),
        ("y\n1\n2\n1_000\n", "'1_000' in line 4"),
        ("x,y\nkg,cm\n1,2\n3,4\n", "'kg' in line 2"),
        ("x,y\n1,2\n3,4\n\nx,y\n5,6\n", "'x' in line 5"),
        ("x;y\n1,5;1\n2.5;2\n", "'2.5' in line 3, but '1,5' above"),
        ("x,y\n1.5,2\n3\n5.5,6\n", "1 values in line 3"),
        ("x,y\n1,2\n3,4\n5,6,7\n", "3 values in line 4"),
        ("x y z\n1 2\n3 4 5\n6 7 8\n", "2 values in line 2"),
        ("x,y,z\n1.5,2\n3.5,4\n", "names in line 1"),
        ("x,y\n1.5,2,3\n3.5,4,5\n", "header has 2 names"),
        (",y\na,lost\nb,1\nc,2\n", "'lost' in line 2"),
        ("g,n\n#a,1\nb,2\n", "comment or data"),
        ("x,x\n1,2\n", "named 'x'"),
        ('x,y\n1,"a\n2,b\n3,"c\n', "Line 2.*quotation mark"),
        ("g,n\nA,1\nB,2\nTotal,3\n", "'Total' in line 4"),
        ("", "no data"),
        (" \n\n", "no data"),
        ("x,y\n", "no row of data"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "neither text"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "damaged workbook"),
    ],
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(ml.InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "options",
    [
        {"sep": "ab"},
        {"decimal": ";"},
        {"decimal": ","},
        {"header": 0},
        {"skip": -1},
        {"blank": True},
        {"text": "absent"},
        {"encoding": "klingon"},
        {"sheet": "Data"},
    ],
)
def test_an_argument_that_makes_no_sense_is_named(read, options):
    with pytest.raises(ml.InputError, match=next(iter(options))):
        read(CSV, **options)


def test_a_path_must_lead_to_a_file(tmp_path):
    for path, message in [
        (tmp_path / "a", "no such"),
        (tmp_path, "folder"),
        (io.StringIO(), "path"),
    ]:
        with pytest.raises(ml.InputError, match=message):
            read_table(path)


def test_size_limits(read, tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(ml.InputError, match="limit is 200 MB"):
        read_table(tmp_path / "large.csv")
    with pytest.raises(ml.InputError, match="20,000,000 cells"):
        read(("1," * 99 + "1\n") * 201_000)


def test_a_long_file_is_read_whole(read):
    frame = read("x,n\n" + "".join(f"{i}.5,{i}\n" for i in range(10**5)))
    assert (frame["x"] == np.arange(10**5) + 0.5).all()


def assert_as_pandas(path):
    sep = r"\s+" if path.suffix == ".dat" else ","
    expected, text = pd.read_csv(path, sep=sep), pd.read_csv(path, sep=sep, dtype=str)
    # pandas 2 drops the last digits of a long decimal, so Python converts those columns.
    for column in expected.select_dtypes(float):
        expected[column] = text[column].map(float)
    assert_frame_equal(read_table(path), expected, check_exact=True)


@pytest.mark.parametrize("path", sorted((ROOT / "data").glob("*.csv")), ids=lambda path: path.stem)
def test_our_data_read_as_in_pandas(path):
    assert_as_pandas(path)


def test_other_peoples_data_read_as_in_pandas(shared):
    for path in [*shared.glob("cases/hard/*.csv"), *shared.glob("external/*.[cd][sa][vt]")]:
        assert_as_pandas(path)


def test_names_stay_text_in_a_summary(read):
    names = ["<script>a</script>", r"$\input{b}$ & 5%"]
    frame = read(",".join(["y", *names]) + "\n1,1,0\n3,1,1\n2,1,2\n6,1,3\n")
    assert list(frame) == ["y", *names]
    html = ml.PoissonRegression(frame["y"], frame[names]).fit()._repr_html_()
    assert "<script>" not in html
    assert "&lt;script&gt;" in html
    assert "mathjax_ignore" in html


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*'12a,,;. \t\n\n\n"#-', "NA", "a b c", "1.5"])).map("".join))
def test_any_text_gives_a_table_or_a_message(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(content, encoding="utf-8")
    try:
        assert read_table(path).size
    except ml.InputError as error:
        assert "any.csv" in str(error)
