import pytest

from ktstream.adapters.payloads import Limits, PayloadError
from ktstream.adapters.payloads.sparkplug import Sparkplug
from tests.adapters.daemon.test_sparkplug import DOUBLE, INT32, NODE, NOON, TEMPLATE, field, metric, payload, real

HISTORICAL = field(5, 1)
LIMITS = Limits(payload_bytes=256 << 10)  # the daemon's


def send(decoder, kind, *metrics):
    return [(sample.field, sample.value) for sample in decoder.decode(NODE.format(kind), payload(*metrics), LIMITS)]


def test_stored_history_between_live_readings_is_passed_over():
    decoder = Sparkplug({})
    assert send(decoder, "NBIRTH", metric("heat", 1, DOUBLE, real(49.0) + HISTORICAL)) == []
    old = metric(alias=1, value=real(50.0) + HISTORICAL, time=NOON - 9000)
    pump = metric("pump", datatype=TEMPLATE, value=field(18, metric("speed", value=real(3.0))) + HISTORICAL)
    assert send(decoder, "NDATA", old, pump) == []
    assert send(decoder, "NDATA", old, metric(alias=1, value=real(80.0) + field(5, 0)), old) == [("heat", 80)]


@pytest.mark.parametrize("value", [field(10, 2**32 - 1), field(10, 255), field(11, 2**64 - 1)])
def test_an_integer_of_unknown_type_is_not_guessed_and_the_other_metrics_are_read(value):
    skipped = []
    decoder, whole = Sparkplug({}, lambda topic, error: skipped.append(error.reason)), metric("tilt", value=value)
    with pytest.raises(PayloadError, match=r"whether 'tilt' has a sign.*rebirth = true"):
        send(decoder, "NDATA", whole)
    assert send(decoder, "NDATA", whole, metric("heat", value=real(2.5))) == [("heat", 2.5)]
    assert skipped == ["unknown_type"]
    send(decoder, "NBIRTH", metric("tilt", datatype=INT32, value=field(10, 0)))
    assert send(decoder, "NDATA", metric("tilt", value=field(10, 2**32 - 1))) == [("tilt", -1)]


@pytest.mark.parametrize("count", [1200, 6000])
def test_a_controllers_birth_is_read(count):
    decoder = Sparkplug({})
    birth = [metric(f"Line 4/Station {k}/Motor current", k, DOUBLE, real(1.0), NOON, engUnit="A") for k in range(count)]
    assert len(send(decoder, "NBIRTH", *birth)) == count
    assert len(send(decoder, "NDATA", *(metric(alias=k, value=real(2.0)) for k in range(count)))) == count


def test_a_birth_beyond_the_limits_leaves_no_stale_aliases():
    decoder = Sparkplug({})
    send(decoder, "NBIRTH", metric("heat", 1, DOUBLE, real(1.0)))
    with pytest.raises(PayloadError, match="limit of 20,000"):
        send(decoder, "NBIRTH", *[metric("flow", 1, DOUBLE, real(1.0))] * 20_001)
    with pytest.raises(PayloadError, match="no birth has named the alias 1"):
        send(decoder, "NDATA", metric(alias=1, value=real(2.0)))
