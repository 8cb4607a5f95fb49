"""Files as people save them give the clean file's numbers, or a message with the remedy."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given, strategies as st

import convsf as cs
from convsf.files import decoding

LOADS = [0.5, 1.25, 0.75, 12.5]
CLEAN = "year,site,load\n2001,Jämsä,0.5\n2002,Jämsä,1.25\n2003,Jämsä,0.75\n2004,Jämsä,12.5\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def call(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return cs.read_table(path, **options)

    return call


SAVED = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "semicolons": EUROPEAN,
    "declared delimiter": "sep=;\n" + EUROPEAN,
    "padding": CLEAN.replace(",", " ,  "),
    "quotes": "".join('"' + row.replace(";", '","') + '"\n' for row in EUROPEAN.splitlines()),
    "titles": "Snow loads, 2001 to 2004\nAltitude,45\n\n" + CLEAN,
    "comments": "# made up\n# on 1,2,3\n" + CLEAN.replace("2003", "# a new gauge\n2003"),
    "commented header": "# " + CLEAN,
    "empty rows": "\n\n" + CLEAN.replace("\n2003", "\n,,\n\n2003") + ",,\n",
    "units": CLEAN.replace("load\n", "load\n,,kN/m²\n"),
    "capitals": CLEAN.replace("load", " LOAD "),
    "unit in the name": CLEAN.replace("load", "Load (kN/m²)"),
    "header again": CLEAN.replace("2003", "year,site,load\n2003"),
    "total and note": CLEAN + "Mean,,3.75\nSource: made up\n",
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_every_way_of_saving_gives_the_same_table(read, content):
    table = read(content)
    assert table.numbers("load").values.tolist() == LOADS
    assert table.numbers(3).values.tolist() == LOADS
    assert table.text("Site") == ["Jämsä"] * 4


@given(
    st.lists(st.integers(-9000, 9000), min_size=3, max_size=12),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_written_numbers_come_back(tmp_path_factory, hundredths, marks, encoding):
    rows = [("n°", "x"), *((str(i), f"{x / 100:.2f}") for i, x in enumerate(hundredths))]
    path = tmp_path_factory.getbasetemp() / "written.txt"
    path.write_text("\n".join(map(marks[0].join, rows)).replace(".", marks[1]), encoding)
    assert cs.read_table(path).numbers("x").values.tolist() == [x / 100 for x in hundredths]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x\n1,5\n2,25\n", [1.5, 2.25]),
        ("n;x\n1;1,125\n2;2,250\n", [1.125, 2.25]),
        ("n;x\n1;1.234,5\n2;987,5\n", [1234.5, 987.5]),
        ('n,x\n1,"1,234.5"\n2,987.5\n', [1234.5, 987.5]),
        ("n;x\n1;1\u00a0234,5\n2;−2,5\n", [1234.5, -2.5]),
        ("n,x\n1,0\n2,-3\n3,1.5E+2\n", [0, -3, 150]),
        ("day time x\n2001-01-01 06:00 1.5\n2001-01-02 06:00 2.5\n", [1.5, 2.5]),
        ("n,x\n1,980\n2,999\n3,1020\n", [980, 999, 1020]),
    ],
)
def test_spellings_of_numbers(read, content, expected):
    assert read(content).numbers("x").values.tolist() == expected


def test_gaps_are_listed_with_their_rows(read):
    column = read("A title\nn,x\n1,2.5\n2,\n3,NA\n\n4,-999\n5,-999.0\n6,9999\n7,3.5\n").numbers("x")
    assert column.values[column.used].tolist() == [2.5, 3.5]
    assert column.rows[column.used].tolist() == [3, 10]
    assert {why: rows.tolist() for why, rows in column.left_out.items()} == {
        "blank": [4], "marked 'NA'": [5], "code -999": [7, 8], "code 9999": [9],
    }  # fmt: skip


def test_a_gap_in_aligned_columns_does_not_shift_the_row(read):
    table = read("year   rain   snow\n2001   10.5   20.5\n2002          21.5\n2003   12.5   22.5\n")
    assert table.numbers("snow").values.tolist() == [20.5, 21.5, 22.5]
    assert table.numbers("rain").used.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        ("n;x\n1;1.234\n2;2.345\n", "row 2.*`decimal", {"decimal": ","}, [1234, 2345]),
        ("n\tx\n1\t1,234\n2\t2,345\n", "row 2.*`decimal", {"decimal": "."}, [1234, 2345]),
        ("12,5\n13,25\n", "one number or two", {"delimiter": ","}, [5, 25]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(
    read, content, message, options, expected
):
    with pytest.raises(cs.InputError, match=message):
        read(content).numbers(2)
    assert read(content, **options).numbers(2).values.tolist() == expected


def test_a_number_that_may_be_a_code_is_asked_about(read):
    table = read("x\n41.5\n99.9\n38.5\n45.0\n")
    with pytest.raises(cs.InputError, match=r"row 3.*`missing=99\.9"):
        table.numbers("x")
    assert table.numbers("x", missing=99.9).used.sum() == 3
    assert table.numbers("x", missing="none").used.all()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("n,x\n", "no rows of data"),
        ("n,y\n1,2.5\n2,3.5\n", "no column 'x'; it has 1 'n', 2 'y'"),
        ("x,x\n1.5,2.5\n2.5,3.5\n", "give the column's number"),
        ("n,x\n1,2.5\n2,3,5\n3,4.5\n", "row 3.*3 cells"),
        ("n,x\n1,2.5\n2,12 mm\n3,4.5\n", "row 3.*'12 mm' is not a number"),
        ("<html><body>1,2</body></html>", "HTML"),
        (b"\xd0\xcf\x11\xe0" + bytes(50), r"old \.xls"),
        (b"PK\x03\x04" + bytes(50), "damaged"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(cs.InputError, match=message):
        read(content).numbers("x")


def test_a_name_in_another_code_page_is_found(read):
    table = read("rok;śnieg\n2001;1,5\n2002;2,5\n".encode("cp1250"))
    assert table.numbers("Śnieg").values.tolist() == [1.5, 2.5]


@pytest.mark.parametrize(("limit", "value"), [("MAX_BYTES", 1000), ("MAX_ROWS", 10)])
def test_a_file_beyond_the_limit_is_refused(read, monkeypatch, limit, value):
    content = "x\n" + "1.5\n" * 5000
    assert len(read(content)) == 5000
    monkeypatch.setattr(decoding, limit, value)
    with pytest.raises(cs.InputError, match="the limit is 5,000,000 rows and 500 MB"):
        read(content)


def test_workbooks(tmp_path):
    path, book = tmp_path / "book.xlsx", openpyxl.Workbook()
    book.active.append(["About these made-up tests"])
    for title, first in (("North", 1.234), ("South", "=1+1")):
        sheet = book.create_sheet(title)
        for row in (["Cores"], [], ["n", "x"], [1, first], [2, "2,5"], [3, None], [4, 4]):
            sheet.append(row)
    book.save(path)
    with pytest.raises(cs.InputError, match="'North', 'South'; choose one with `sheet`"):
        cs.read_table(path)
    column = cs.read_table(path, sheet="north").numbers("x")
    np.testing.assert_array_equal(column.values, [1.234, 2.5, np.nan, 4])
    assert column.rows.tolist() == [4, 5, 6, 7]
    with pytest.raises(cs.InputError, match=r"row 4.*formula with no result"):
        cs.read_table(path, sheet=3).numbers("x")
