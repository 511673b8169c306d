"""Zip archives and old workbooks."""

import gzip
import io
import zipfile
from datetime import datetime, time

import pytest
import xlwt

from ktstream.adapters.errors import AdapterError, UsageError
from ktstream.adapters.files.request import Limits

TABLE = "time,x\n0,1.5\n1,2.5\n2,0.5\n"


def zipped(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def old_workbook():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for column, name in enumerate(["Date", "Time", "x"]):
        sheet.write(0, column, name)
    for row, x in enumerate([1.5, 0, 3], 1):
        sheet.write(row, 0, datetime(2025, 3, 14), xlwt.easyxf(num_format_str="D.M.YYYY"))
        sheet.write(row, 1, time(9, row), xlwt.easyxf(num_format_str="hh:mm"))
        sheet.write(row, 2, x)
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped({"a.xls": data})])
def test_an_old_workbook(read, pack):
    found = read(pack(old_workbook()))
    assert (found.values, found.time) == ({"x": [1.5, 0, 3]}, [f"2025-03-14T09:0{k}:00" for k in (1, 2, 3)])


def test_what_describes_an_archive_is_passed_over(read):
    others = dict.fromkeys(["meta/device.csv", "README.txt", "plot.png", "__MACOSX/._a.csv"], "1,2\n" * 99)
    found = read(zipped({**others, "a.csv": TABLE}))
    assert found.values == {"x": [1.5, 2.5, 0.5]}
    assert "Warning" not in found.log


def test_the_largest_of_several_files_is_read_unless_another_is_chosen(read):
    archive = zipped({"short.csv": "y\n4\n", "long.csv": TABLE})
    assert "only long.csv is read; --member chooses another: short.csv" in read(archive).log
    assert read(archive, member="SHORT.csv").values == {"y": [4]}
    with pytest.raises(UsageError, match=r"The choices are short\.csv, long\.csv"):
        read(archive, member="other")
    with pytest.raises(UsageError, match="--member is for a zip archive"):
        read(TABLE, member="a")


@pytest.mark.parametrize(
    ("content", "limits", "cause"),
    [
        (zipped({"a.csv": "1" * 2_000_000}), Limits(), "--limit line="),
        (zipped({"a.parquet": b"PAR1" + bytes(9000)}), Limits(xlsx=5000), "--limit xlsx="),
        (old_workbook(), Limits(xlsx=1000), "--limit xlsx="),
        (zipped({"a.zip": zipped({"a.csv": TABLE})}), Limits(), "no file of readings"),
        (zipped({"a.dat": zipped({"a.csv": TABLE})}), Limits(), "not a readable workbook"),
        (zipped({"mimetype": "", "content.xml": "", "manifest.rdf": ""}), Limits(), "export as CSV"),
        (zipped({"a.csv": TABLE})[:-30], Limits(), "copy it again"),
        ((whole := zipped({"a.csv": TABLE * 9}))[:45] + b"?" + whole[46:], Limits(), "damaged or cut short"),
    ],
    ids=range(8),
)
def test_what_is_damaged_or_beyond_a_limit_is_refused(read, content, limits, cause):
    with pytest.raises(AdapterError, match=cause):
        read(content, limits=limits)
