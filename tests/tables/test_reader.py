"""Tables as spreadsheets and programs save them give the same exact numbers."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from abeltau import InputError, limits
from abeltau.tables.columns import choose_columns
from abeltau.tables.reader import read_table, table_from_bytes

TIMES = [0, Fraction(1, 10), 2]
VALUES = [1, Fraction(-1, 4), Fraction(2469, 2)]


def read(data, names=("y",)):
    table = table_from_bytes(data.encode() if isinstance(data, str) else data, "run.csv")
    columns = choose_columns(table, "t", names)
    values = {name: table.column(found[0]) for name, found in columns.values.items()}
    return table.column(columns.time), values


@pytest.mark.parametrize(
    "text",
    [
        "t,y\n0,1\n0.1,-0.25\n2,1234.5\n",
        "0,1\r\n0.1,-0.25\r\n2,1234.5",
        "0, 1\r.1, -.25\r2., +1234.5\r",
        "Zeit (s);y [m]\n0;1\n0,1;-0,25\n2;1.234,5\n",
        "sep=;\nt;y\n0;1\n0,1;−0,25\n2;1\u202f234,5\n",
        't,y\n"0","1"\n"0,1","-0,25"\n"2","1234,5"\n',
        't,y\n0,1\n0.1,-0.25\n2,"1,234.5"\n',
        "0\t1\n0,1\t-0,25\n2\t1234,5\n",
        "0 1\n0,1 -0,25\n2 1234,5\n",
        "   0.0D+00   1.0D+00\n   1.0D-01  -2.5D-01\n   2.0D+00   1.2345D+03\n",
        "0|1\n1/10|'-1/4\n2|1.2345*^3\n",
        "Run 3, with h = 0.1\n\n,,\nt,y,\ns,m,\n0,1,\n\n,,\n0.1,-0.25,\n2,1234.5,\n,,\n",
        "# y t\n1,0\n# half way\n-0.25,0.1\n1234.5,2\n",
        ",t,y\n0,0,1\n1,0.1,-0.25\n2,2,1234.5\n",
        ",0,1\n0,0,1\n1,0.1,-0.25\n2,2,1234.5\n",
        '"","x","value"\n"1",0,1\n"2",0.1,-0.25\n"3",2,1234.5\n',
        'note,Y(t),error,T\n"two\nlines",1,7,0\n,-0.25,,0.1\n"a, b",1234.5,9,2\n',
        "sep=%\nt%y\n0%1\n%\n0.1%-0.25\n2%1234.5\n",
        "t,0.5\n0,1\n0.1,-0.25\n2,1234.5\n",
        "t,y\n0,1\nt,y\n0.1,-0.25\n2,1234.5\n",
    ],
)
def test_layouts(text):
    assert read(text) == (TIMES, {"y": VALUES})


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1251", "gbk"]
)
def test_encodings(encoding):
    text = "Результаты\r\nвремя;y\r\n0;1\r\n0,1;-0,25\r\n2;1234,5\r\n"
    assert read(text.encode(encoding)) == (TIMES, {"y": VALUES})


@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1),
    st.sampled_from([",.", ";,", "\t.", " ."]),
)
def test_floats_are_read_exactly_as_written(rows, style):
    lines = (style[0].join(repr(x).replace(".", style[1]) for x in row) for row in rows)
    times, values = ([Fraction(repr(x)) for x in column] for column in zip(*rows, strict=True))
    assert read("\n".join(lines)) == (times, {"y": values})


def test_other_cells_decide_what_three_decimals_mean():
    assert read("0,5;1.234\n1;2")[1]["y"][0] == 1234
    assert read("0.5;1.234\n1;2")[1]["y"][0] == Fraction("1.234")
    assert read("0;1,234\n1;2")[1]["y"][0] == Fraction("1.234")


def test_columns_are_matched_by_name_or_else_by_order():
    assert read("t,y_2,y1\n0,5,6", ["y1", "y2", "y3"])[1] == {"y1": [6], "y2": [5]}
    assert read("t,a,b\n0,5,6", ["y1", "y2"])[1] == {"y1": [5], "y2": [6]}
    assert read("t,s,S\n0,5,6", ["S", "s"])[1] == {"S": [6], "s": [5]}
    assert read("T,time\n5,0", ["T"]) == ([0], {"T": [5]})


def test_complex_values_stand_in_one_cell_or_two():
    table = table_from_bytes(b"t,z,Im w,Re(w)\n0,(1e-1-2j),3,4\n1,2.5i,3,4", "")
    assert choose_columns(table, "t", ["z", "w"]).values == {"z": (1,), "w": (3, 2)}
    assert [table.parts(row, 1) for row in (0, 1)] == [[Fraction(1, 10), -2], [0, 2.5]]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("", "no row holds two plain numbers"),
        ("t\n0\n1\n", "no row holds two plain numbers"),
        ("t,y\n\n0,1\n1,NaN\n", r"row 4, column 2 \(y\): 'NaN' is not a finite"),
        ("t,y\n0,1\n#N/A,2\n3,4\n", "row 3, column 1"),
        ("t,y\n0,\n1,2\n", r"row 2: column 2 \(y\) is empty"),
        ("t,y\nO,1\n1,2\n", "row 2, column 1"),
        ("0,abc\n1,2\n", "row 1, column 2"),
        ("t,y\n0,1\n1,2\nTotal,3\n", "row 4"),
        ("t,y\n0,1\n1,10²\n2,3\n", "row 3"),
        ("t,y\n0,1\n1,5%\n2,3\n", "row 3"),
        ("t,y\n0,1\n1,2,5\n2,3\n", "row 3: this has 3 cells"),
        ("0,1\n0,5,2,5\n1,3\n", "row 2: this has 4 cells"),
        ("0\t1,234\n1\t2\n", "may be 1234 or 1.234"),
        ("0;1.234\n1;2\n", "may be 1.234 or 1234"),
        ("0,1e999999999\n", "past the limit"),
        ('t,y\n0,1\n1,"2\n2,3\n', "row 3: a quotation mark"),
        ("t,y,y\n0,1,2\n", "both named y"),
        ("0,1,2\n", "Name the columns"),
        (b"PK\3\4", "workbook"),
        (b"\1\0\0\xff\xfe\xd8\0", "not text"),
    ],
)
def test_bad_tables_are_refused_with_the_row(data, words):
    with pytest.raises(InputError, match=f"^run.csv.*{words}"):
        read(data)


def test_the_limits_and_a_missing_file(monkeypatch, tmp_path):
    with pytest.raises(InputError, match="cannot read this file"):
        read_table(tmp_path / "missing.csv")
    monkeypatch.setattr(limits, "TABLE_ROWS", 3)
    assert len(read("t,y\n" + "0,1\n" * 3)[0]) == 3
    with pytest.raises(InputError, match="limit of 3 rows"):
        read("0,1\n" * 4)
    monkeypatch.setattr(limits, "TABLE_BYTES", 5)
    with pytest.raises(InputError, match="MiB"):
        read("0,1\n" * 2)
