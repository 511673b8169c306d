import pytest

from ktstream.adapters.errors import AdapterError
from ktstream.adapters.files.request import Limits
from ktstream.adapters.files.sources import source

HEIGHTS = [88.5, 88.25, 90.0, 89.5, 91.0, 90.5]
TIMES = [f"2026-01-05T10:00:{5 * k:02}Z" for k in range(6)]


def points(tag="trkpt", rise=0):
    return "".join(
        f'<{tag} lat="50.{k}1" lon="8.2"><ele>{height + rise}</ele><time>{time}</time><name>{k:03}</name>'
        f"<extensions><x:Extension><x:hr>{120 + k % 3}</x:hr></x:Extension></extensions></{tag}>"
        for k, (height, time) in enumerate(zip(HEIGHTS, TIMES, strict=True))
    )


def gpx(body):
    return (
        f'<?xml version="1.0" encoding="UTF-8"?><gpx><metadata><time>2020-01-01T00:00:00Z</time></metadata>{body}</gpx>'
    )


TRACK = gpx(f'<wpt lat="1" lon="2"><ele>5</ele></wpt><trk><name>Caf\u00e9</name><trkseg>{points()}</trkseg></trk>')


@pytest.mark.parametrize("gap", ["", "\r\n  "])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_each_point_has_its_own_time_however_it_is_laid_out(read, monkeypatch, gap, encoding):
    monkeypatch.setattr(source, "CHUNK_BYTES", 150)
    found = read((gap + TRACK.replace("><", f">{gap}<")).encode(encoding))
    assert list(found.values) == ["lat", "lon", "ele", "hr"]
    assert (found.values["ele"], found.values["hr"], found.times["ele"]) == (HEIGHTS, [120, 121, 122] * 2, TIMES)
    assert found.skipped == 1


def test_tracks_of_the_same_time_are_kept_apart(read):
    found = read(gpx("".join(f"<trk><trkseg>{points(rise=rise)}</trkseg></trk>" for rise in (0, 100))))
    assert found.values["track 1/ele"] == HEIGHTS


def test_a_route_is_read_where_there_is_no_track(read):
    assert read(gpx(f"<rte>{points('rtept')}</rte>")).values["ele"] == HEIGHTS


def test_tcx(read):
    point = "<Trackpoint><Time>{}</Time><HeartRateBpm><Value>{}</Value></HeartRateBpm></Trackpoint>"
    body = "".join(map(point.format, TIMES, HEIGHTS))
    found = read(f"<TrainingCenterDatabase>\n<Lap><Calories>5</Calories>{body}</Lap></TrainingCenterDatabase>")
    assert (found.values, found.time) == ({"HeartRateBpm": HEIGHTS}, TIMES)


def test_a_track_that_was_cut_short_keeps_its_whole_points(read):
    found = read(TRACK[:-60])
    assert found.values["ele"] == HEIGHTS[:-1]
    assert "cut short" in found.log


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TRACK.replace("<gpx>", '<!DOCTYPE gpx [<!ENTITY h "88.5">]><gpx>').replace(">88.5<", ">&h;<"), "entities"),
        (TRACK.replace("</ele>", "</elf>"), "not well-formed XML .*line 1"),
        (gpx("<a>" * 40), "--limit depth="),
        (gpx("<trkpt><ele>" + "1" * 5000 + "</ele></trkpt>"), "--limit line="),
        ('<?xml version="1.0"?><gpx><trkpt lat="' + "1" * 5000, "--limit line="),
        (gpx("<trkpt>" + "".join(f"<a{k}>1</a{k}>" for k in range(60))), "--limit streams="),
        (gpx('<wpt lat="1" lon="2"/>'), "has no track"),
    ],
    ids=range(7),
)
def test_refusals(read, text, message):
    with pytest.raises(AdapterError, match=message):
        read(text, limits=Limits(line=2000, streams=50))
