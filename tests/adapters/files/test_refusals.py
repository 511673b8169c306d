"""Files whose numbers are no readings, and their neighbours that must still be read."""

import random

import pytest

from ktstream.adapters.errors import AdapterError
from ktstream.adapters.files.meaning import layout

RANDOM = random.Random(0)


def lines(form, count=30):
    return "".join(
        form.format(k=k, bytes=(data := RANDOM.randbytes(8)).hex(" ").upper(), hex=data.hex(), x=20 + k * 7 % 5) + "\n"
        for k in range(count)
    )


PROSE = "".join("".join(RANDOM.choices("abcdefg  ", k=30)) + "\n" + "see note 4\n" * (k % 30 == 0) for k in range(120))


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (lines("(1767571200.{k:06}) can0 1A4#{hex}"), "CAN frames"),
        (lines("  can0  1A4   [8]  {bytes}"), "CAN frames"),
        (lines("   0.{k:06} 1  1A4x   Rx   d 8 {bytes}"), "CAN frames"),
        (lines("ID: 0x1A4  DLC: 8  Data: {bytes}"), "CAN frames"),
        ("Time,ID,LEN,D1\n" + lines("{k},1A4,8,{x}"), "CAN frames"),
        (lines("{k:04}0  {bytes}"), "raw bytes"),
        (
            '<?xml version="1.0"?>\n<rows>\n' + lines(" <row>\n  <t>{x}</t>\n </row>") + "</rows>",
            "XML that begins <rows>",
        ),
        ("<rows>" + lines('<row t="{x}"/>') + "</rows>", "XML"),
        ("<!DOCTYPE html>\n<html>\n" + lines("<td>{x}</td>"), "web page"),
        (lines("INSERT INTO r VALUES({k},{x});"), "dump of SQL"),
        ("%PDF-1.4\n" + lines("{k} 0 obj"), "PDF"),
        (b"\x89HDF\r\n\x1a\n" + bytes(300), "HDF5"),
        (PROSE.replace("note 4", "note 5", 2) + "see note 7\n", "prose .* --reader log"),
    ],
    ids=range(13),
)
def test_a_refusal_says_what_the_file_seems_to_be(read, content, kind):
    with pytest.raises(AdapterError, match=kind):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        lines("<msg><tmpr>{x}</tmpr></msg>"),
        lines("<info> app: temp {x}"),
        lines("ROM = {bytes}\nData = {bytes}\nTemperature = {x}.0 C"),
        "time,hash,temp\n" + lines("{k},{hex}{hex}{hex},{x}"),
        PROSE + lines("Temp: {x}"),
    ],
    ids=range(5),
)
def test_readings_beside_tags_bytes_and_prose_are_read(read, content):
    assert [20 + k * 7 % 5 for k in range(30)] in read(content).values.values()


def test_too_many_columns_are_refused_before_any_is_studied(read, monkeypatch):
    monkeypatch.delattr(layout, "profile_columns")
    with pytest.raises(AdapterError, match=r"in 12,000 columns: .* --column; .* --limit streams="):
        read(",".join(f"s{k}" for k in range(12_000)) + "\n" + (",".join(["1.5"] * 12_000) + "\n") * 3)
