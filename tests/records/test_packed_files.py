"""Archives, NOAA's fixed-width files, and what workbooks hide. All data are made up."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest

import convsf as cs
from convsf.files import decoding

FILES = Path(__file__).parent / "files"
TEXT = b"year;gust\n2001;21\n2002;25\n"


def read(content, **options):
    return cs.read_table(io.BytesIO(content), **options)


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def workbook(rows, *merged):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def as_dwd_packs(text):
    return zipped({"Metadaten_Parameter.txt": "gust;1", "a.html": "", "produkt_kl.txt": text})


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, as_dwd_packs])
def test_a_packed_table_is_read_within_the_limit(pack, monkeypatch):
    assert read(pack(TEXT)).numbers("gust").values.tolist() == [21, 25]
    with pytest.raises(cs.InputError, match="cut short"):
        read(pack(TEXT)[:-9])
    monkeypatch.setattr(decoding, "MAX_BYTES", 2000)
    with pytest.raises(cs.InputError, match="when unpacked, is too large"):
        read(pack(TEXT + b"2003;20\n" * 1000))


def test_one_of_several_packed_tables_is_chosen():
    content = zipped({"in/a.csv": TEXT, "in/b.xlsx": workbook([["x"], [7], [8]])})
    with pytest.raises(cs.InputError, match=r"'in/a.csv', 'in/b.xlsx'; choose one with `sheet`"):
        read(content)
    assert read(content, sheet="B.xlsx").numbers("x").values.tolist() == [7, 8]
    two = zipped({"a.csv": b"year;rain\n2001;5\n", "b.csv": TEXT})
    assert read(two, expect=["gust"]).member == "b.csv"


def test_a_dly_file_gives_a_column_and_flags_for_each_element():
    lines = [
        "ZZC00999999200102SNWD" + "  100T 0" + "  900 I0" + "-9999   " * 29,
        "ZZC00999999200102WESD" + "  250  0" * 31,
    ]
    table = read("\r\n".join(map(str.rstrip, lines)).encode())
    assert (len(table), table.text("DATE")[-1]) == (28, "2001-02-28")
    assert table.text("SNWD_ATTRIBUTES")[:2] == ["T,,0", ",I,0"]
    assert (table.numbers("SNWD").used.sum(), table.numbers("WESD").used.sum()) == (2, 28)
    with pytest.raises(cs.InputError, match="row 2 is cut short"):
        read("\n".join(lines).encode()[:-50])


def test_formulas_that_were_never_calculated_with_or_without_a_prefix():
    with zipfile.ZipFile(FILES / "uncalculated.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet, book = "xl/worksheets/sheet1.xml", "xl/workbook.xml"
    prefixed = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", parts[sheet]).replace(b"xmlns=", b"xmlns:x=")
    for xml in (prefixed, re.sub(rb"(?<=</x:f>)<x:v>0</x:v>", b"", prefixed)):
        with pytest.raises(cs.InputError, match=r"row 4.*formula with no result"):
            read(zipped(parts | {sheet: xml})).numbers("load")
    with_results = parts[sheet].replace(b"</f><v>0<", b"</f><v>1.5<")
    assert "may be out of date" in read(zipped(parts | {sheet: with_results})).warnings[0]
    calculated = read(zipped(parts | {book: parts[book].replace(b'fullCalcOnLoad="1"', b"")}))
    assert (calculated.numbers("load").values[2], calculated.warnings) == (0, ())


def test_a_merged_number_counts_once_unless_asked():
    rows = [["series", "x", "model"], ["A", 3, 5], [None, 4, None], ["B", 6, 7], [None, 8, 9]]
    table = read(workbook(rows, "A2:A3", "C2:C3", "A4:A5"))
    assert table.text("series") == ["A", "A", "B", "B"]
    assert table.numbers("model").left_out["merged with the cell above"].tolist() == [3]
    assert table.numbers("model", merged=True).values.tolist() == [5, 5, 7, 9]
    with pytest.raises(cs.InputError, match="row 3: 'series' is blank below 'A'"):
        cs.fit_file(io.BytesIO(workbook(rows)), "x", where={"series": "A"})


def test_a_mean_within_the_table_is_not_data():
    table = read(b"n,x\na,1\nb,3\nMittelwert:,2\nc,5\nd,7\n")
    assert table.totals().tolist() == [0, 0, 1, 0, 0]
    graded = b"state,x\n" + b"good,1\npoor,2\naverage,3\ngood,4\n" * 2
    assert not read(graded).totals().any()


@pytest.mark.parametrize(
    "titles",
    ["SITE 12\nSKIP 10\n", "RECORD OF GUST BY YEAR\nN = 3\nFROM 2001 TO 2003\n", "A 1 2\nB 3\n\n"],
)
def test_titles_with_numbers_are_not_the_header(titles):
    text = f"{titles}GUST YEAR\n48 2001\n55 2002\n61 2003\n44 2004\n52 2005\n".encode()
    for expect in ([], ["gust"]):
        assert read(text, expect=expect).numbers("gust").values.tolist() == [48, 55, 61, 44, 52]
