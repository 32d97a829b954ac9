"""What csv.writer, pandas and R write comes back as it was given to them."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from mlenotes import FitWarning, InputError, read_table

SEPARATORS = [",", ";", "\t", "|", " "]
QUOTINGS = [csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]
PIECES = [*SEPARATORS, *'"\\#\n\r', "\r\n", "\n\n", '\n""\n', "\n# ", "Note: ", "ab", "1,2"]
# A letter keeps each cell from being a number, and padding is removed on purpose.
TEXT = st.tuples(*[st.lists(st.sampled_from(PIECES), max_size=4).map("".join)] * 2).map(
    lambda sides: "x".join(sides).strip()
)
NOTES = [
    "seen twice\nno change",
    "12 High St\r\nFlat 3\r\n\r\nLeeds",
    "a;b\nc;d\ne;f\ng;h",
    "1\t2\n3\t4\n5\t6",
    'C:\\"x", ok',
    'said "no" , then left',
    "C:\\my files\\",
    "first\n# second\nSource: third",
    'above\n""\nbelow',
    "long, " * 30_000 + "end",
]


def written(rows, **dialect):
    csv.writer(stream := io.StringIO(), **dialect).writerows(rows)
    return stream.getvalue()


@pytest.mark.parametrize("quoting", QUOTINGS)
@pytest.mark.parametrize("sep", SEPARATORS)
@pytest.mark.parametrize("note", NOTES, ids=range(len(NOTES)))
def test_a_quoted_cell_is_kept_whole(read, note, sep, quoting):
    for frame in [{"y": [4, 7, 5], "note": [note] * 3}, {"note": [note] * 3, "y": [4, 7, 5]}]:
        content = pd.DataFrame(frame).to_csv(
            index=False, sep=sep, quoting=quoting, lineterminator="\r\n"
        )
        assert read(content).to_dict("list") == frame


@settings(max_examples=500, deadline=None)
@given(
    st.lists(st.tuples(st.integers(-999, 999), TEXT, TEXT), min_size=1, max_size=6),
    st.permutations(range(3)),
    st.sampled_from(SEPARATORS),
    st.sampled_from(QUOTINGS),
)
def test_round_trip(tmp_path_factory, rows, order, sep, quoting):
    rows = [[row[j] for j in order] for row in [("y", "note", "more"), *rows]]
    if quoting == csv.QUOTE_MINIMAL:
        # Unquoted, a row that begins with # is written just as a comment is.
        rows = [[f"x{row[0]}" if str(row[0])[0] == "#" else row[0], *row[1:]] for row in rows]
        # csv does not quote a tab between spaces, but there any white space separates values.
        assume(sep != " " or not any("\t" in str(cell) for row in rows for cell in row))
    path = tmp_path_factory.getbasetemp() / "trip.csv"
    path.write_bytes(written(rows, delimiter=sep, quoting=quoting).encode())
    table = read_table(path)
    assert [list(table), *table.to_numpy().tolist()] == rows


@pytest.mark.parametrize("sep", SEPARATORS)
@pytest.mark.parametrize("note", ['said "hi", ok', 'a "b"\nc; "d" e', '5"', '"\t"|"'])
def test_quotes_as_r_escapes_them(read, sep, note):
    notes = [note, "C:\\", note]
    cells = ['"' + cell.replace('"', '\\"') + '"' for cell in notes]
    lines = [f'"note"{sep}"y"', *(f'"{i}"{sep}{c}{sep}{i}' for i, c in enumerate(cells, 1))]
    assert read("\n".join(lines)).to_dict("list") == {"note": notes, "y": [1, 2, 3]}


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([["mass\n(kg)", "n"], [1.5, 3]], {"mass\n(kg)": [1.5], "n": [3]}),
        ([["note"], ["a,b\nc,d"], ["# e\nf"]], {"note": ["a,b\nc,d", "# e\nf"]}),
        ([["y"], ["1,5"], [""], ["2,25"]], {"y": [1.5, np.nan, 2.25]}),
        ([["Trial\nof 2020"], [], ["x", "y"], [1, 5]], {"x": [1], "y": [5]}),
        ([["y", "g"], [1, "a"], ["", "Note: lost"]], {"y": [1, np.nan], "g": ["a", "Note: lost"]}),
        ([["g", "y"], ["a", 1], ["# b, c", ""]], {"g": ["a", "# b, c"], "y": [1, np.nan]}),
    ],
)
def test_other_quoted_tables(read, rows, expected):
    assert_frame_equal(read(written(rows)), pd.DataFrame(expected))


def test_a_mark_within_a_bare_cell_is_only_a_mark(read):
    assert read('pipe,n\n5" long,1\n6",2\n')["pipe"].tolist() == ['5" long', '6"']


@pytest.mark.parametrize("sep", SEPARATORS)
@pytest.mark.parametrize(
    ("content", "last"),
    [
        ('g,y\na,1\n",2\n",3\nb,4\n', 4),
        ('g,y\na,1\n",2\nb,3\n",4\n', 5),
        ('y,g\n1,a\n",b\n3,c\n4,"\n', 5),
        ('y,g\n1,a\n2,"\n3,"\n4,b\n', 4),
        ('id,g,y\nann,a,1\nbob,",2\ncy,",NA\n', 4),
        ('id,g,h\nann,a,u\n"bob",",v\ncy,",w\n', 4),
    ],
)
def test_ditto_marks_do_not_join_rows_silently(read, content, last, sep):
    with pytest.warns(FitWarning, match=f"line 3 .* to line {last}. .* ditto"):
        read(content.replace(",", sep))


@pytest.mark.parametrize("sep", " \t")
def test_a_row_of_ditto_marks_is_not_taken_for_blank(read, sep):
    with pytest.warns(FitWarning, match="line 3 .* ditto"):
        read('g,y\na,1\n","\nb,4\n'.replace(",", sep))


@pytest.mark.parametrize("note", [",a\nb,", ",a\n,", ",\n", "a\n", "\na,b\n"])
def test_a_cell_between_separators_is_no_ditto(read, note):
    assert read(written([["y", "note", "g"], [1, note, "a"], [2, "b", "c"]])).shape == (2, 3)


def test_a_separator_that_leaves_quotes_open_is_not_chosen(read):
    table = read('Trial, 2020\n"g h";y\n"a b";1,5\n"c d";2,5\n"e f";3\nSource: us, 2020\n')
    assert table.to_dict("list") == {"g h": ["a b", "c d", "e f"], "y": [1.5, 2.5, 3]}


def test_lines_are_counted_as_in_an_editor(read):
    with pytest.raises(InputError, match="'lost' in line 6"):
        read('y,note\r\n1,"a\r\n\r\nb"\r\n2,c\r\nlost,d\r\n3,e\r\n')
