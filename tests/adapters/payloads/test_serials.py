import json

import pytest

from ktstream.adapters.payloads import Decoder
from ktstream.adapters.payloads.serials import Serials


def names(messages, serials=None):
    """Return, for each message, the names that keep its values apart from any other device's."""
    decoded = (Decoder().decode("t", json.dumps(message), serials=serials) for message in messages)
    return [[sample.naming.exact if sample.naming else sample.field for sample in samples] for samples in decoded]


def counted(numbers, verdicts):
    return [name for (name,) in names(({"serial": k, "x": 1} for k in numbers), Serials(verdicts))]


@pytest.mark.parametrize("extra", [{}, {"mac": "A4CF12000001", "wifi_sta": {"connected": True}}])
def test_a_shellys_serial_is_no_label_from_the_first_message_and_after_a_reboot(extra):
    meters = [{"power": watts, "timestamp": 1767614400} for watts in (5, 60)]
    messages = [{"serial": serial, "meters": meters, **extra} for serial in (7, 8, 31, 1, 1, 7)]
    assert names(messages) == [["meters/0/power", "meters/1/power"]] * 6


def test_any_serial_that_keeps_rising_stops_being_a_label_and_that_is_remembered():
    verdicts = {}
    assert counted(range(500, 600, 2), verdicts)[10:] == ["x"] * 40
    assert counted([700, 1, 2], verdicts) == ["x"] * 3


@pytest.mark.parametrize("fleet", [range(1001, 1006), range(0, 5000, 100), [str(k) for k in range(50)]])
def test_the_serials_of_devices_stay_labels(fleet):
    assert counted([*fleet] * 5, {}) == [f"{serial}/x" for serial in fleet] * 5


def test_a_fleet_that_reports_in_order_is_known_from_its_second_round():
    assert counted([*range(50)] * 3, {})[50:] == [f"{serial}/x" for serial in range(50)] * 2
