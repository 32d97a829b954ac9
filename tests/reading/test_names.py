"""Names that begin with #, against comments; and row numbers, against variables."""

import pytest

from mlenotes import FitWarning, InputError

DATA = [[2, 31], [0, 45], [5, 28], [1, -3]]


@pytest.mark.parametrize("header", [None, True])
@pytest.mark.parametrize("above", ["", "# Field trial\n", "Trial\n\n"])
@pytest.mark.parametrize("sep", [",", ";", "\t", "|"])
@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("#", "#"),
        ("# of visits", "# of visits"),
        ('"# visits"', "# visits"),
        ('"#id"', "#id"),
        ("#id", "id"),
        ("# visits", "visits"),
    ],
)
def test_a_header_that_begins_with_a_hash(read, written, name, sep, above, header):
    lines = [sep.join(map(str, row)) for row in [[written, "age"], *DATA]]
    table = read(above + "\n".join(lines), header=header)
    assert list(table) == [name, "age"] and table.to_numpy().tolist() == DATA


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("# of visits\n2\n0\n", {"# of visits": [2, 0]}),
        ("# of visits,age\n0,1\n2,3\n", {"# of visits": [0, 2], "age": [1, 3]}),
        ("# age\n1 31\n2 45\n", {"#": [1, 2], "age": [31, 45]}),
        ("#id,age\nA,31\nB,45\n", {"id": ["A", "B"], "age": [31, 45]}),
        ("#id,town\nA,Bath\nB,York\n", {"id": ["A", "B"], "town": ["Bath", "York"]}),
        ("#id,2019,2020\nA,3,7\nB,5,9\n", {"id": ["A", "B"], "2019": [3, 5], "2020": [7, 9]}),
        ("# g y\nA 1.5\nA 2.5\n", {"g": ["A", "A"], "y": [1.5, 2.5]}),
        ('g,n\n"#a",1\n"# b",2\n', {"g": ["#a", "# b"], "n": [1, 2]}),
        # True comments
        ("#old,names\nx,y\n1,5\n", {"x": [1], "y": [5]}),
        ("# of note, too\nx,y\n1,5\n", {"x": [1], "y": [5]}),
        ("x,y\n#kg,cm\n1,5\n", {"x": [1], "y": [5]}),
        ('# a,"b\nx,y\n1,5\n"# c, d",\n2,6\n', {"x": [1, 2], "y": [5, 6]}),
        ("# Trial, 2020\n1.5,3\n", {0: [1.5], 1: [3]}),
        ("# Trial, spring\ng,h\na,b\n", {"g": ["a"], "h": ["b"]}),
        ("g,n\na,1\n# b,2\nc,3\n", {"g": ["a", "c"], "n": [1, 3]}),
    ],
)
def test_names_are_told_from_comments(read, content, expected):
    assert read(content).to_dict("list") == expected


@pytest.mark.parametrize("above", ["", "# Field trial\n", "Trial,,\n\n"])
@pytest.mark.parametrize(("lacking", "whole"), [(1, 2), (3, 1), (1, 600)])
@pytest.mark.parametrize("sep", [",", ";", "\t"])
@pytest.mark.parametrize(
    ("written", "name"), [("#name", "name"), ("# name", "name"), ("# of site", "# of site")]
)
def test_a_hash_header_over_missing_numbers(read, written, name, sep, lacking, whole, above):
    content = f"{above}{written},group,y\n" + "ann,a,\n" * lacking + "bob,b,2.5\n" * whole
    assert read(content.replace(",", sep)).fillna(0).to_dict("list") == {
        name: ["ann"] * lacking + ["bob"] * whole,
        "group": ["a"] * lacking + ["b"] * whole,
        "y": [0] * lacking + [2.5] * whole,
    }


@pytest.mark.parametrize(
    "content",
    [
        "# name,group\nann,a\nbob,b\n",
        "# name, group\nann, a\nbob, b\n",
        "# name, group\nann,a\nbob,a\n",
        "# First name\tGroup\n\nann\ta\nbob\tb\n",
        "# name group\nann a\nbob b\n",
        "# name\nann\nbob\n",
        "#name\nann\nbob\n",
        "#name,group,y\n# checked\nann,a,\nbob,b,2.5\n",
        "# name, group, y\nann,a,\nbob,b,2.5\n",
        "#name,y\nann,?\nbob,2.5\n",
    ],
)
def test_a_hash_line_that_may_be_the_header(read, content):
    with pytest.warns(FitWarning, match="line 1 could be the header.*skip=1"):
        table = read(content)
    assert table.equals(read(content, skip=1))


@pytest.mark.parametrize(
    "comment", ["# Field trial", "# Trial, spring", "# from the lab", "# by: us", "# ----", "#"]
)
@pytest.mark.parametrize(
    "content", ["g\na\nb\n", "g,h\na,b\n", "g h\na b\n", "g\th\na\tb\n", ",g\n0,a\n1,b\n"]
)
def test_a_comment_above_a_table_of_words_raises_no_alarm(read, comment, content):
    assert read(f"{comment}\n{content}").equals(read(content))


@pytest.mark.parametrize("names", ["2019 2020", "site 10"])
def test_a_comment_does_not_displace_names_in_doubt(read, names):
    content = f"# Field trial\n{names}\n{'A' if 'site' in names else 5} 6\n"
    with pytest.raises(InputError, match="header="):
        read(content)
    assert list(read(content, header=True)) == names.split()


def test_two_whole_numbers_under_a_hash_are_not_one_decimal(read):
    rows = "# of visits,age\n2,31\n0,45\n"
    with pytest.raises(InputError, match="sep=','"):
        read(f"Trial\n{rows}")
    for table in [read(rows), read(f"Trial\n{rows}", sep=",")]:
        assert table.to_dict("list") == {"# of visits": [2, 0], "age": [31, 45]}


def test_a_row_of_words_is_not_lost_silently(read):
    with pytest.warns(FitWarning, match="'#ff0000', in line 3"):
        read("colour,name\nblue,sky\n#ff0000,rose\n")


@pytest.mark.parametrize(
    ("name", "numbers"),
    [
        ("rownames", [1, 2, 3]),
        ("rownames", [2, 5, 9]),
        ("row.names", [1, 2, 3]),
        ("Unnamed: 0", [0, 1, 2]),
        ("index", [0, 1, 2]),
    ],
)
def test_row_numbers_stay_with_a_warning(read, name, numbers):
    content = f"{name},y\n" + "".join(f"{i},1.5\n" for i in numbers)
    with pytest.warns(FitWarning, match=f"'{name}' numbers the rows") as caught:
        assert read(content)[name].tolist() == numbers
    assert [warning.filename.endswith("conftest.py") for warning in caught] == [True]
    assert read(content, text=name)[name].tolist() == list(map(str, numbers))


@pytest.mark.parametrize(
    ("name", "values"), [("rownames", ["Fiat", "Volvo"]), ("index", [100, 104]), ("day", [1, 2])]
)
def test_labels_and_variables_raise_no_alarm(read, name, values):
    assert read("{},y\n{},1.5\n{},2.5\n".format(name, *values))[name].tolist() == values
