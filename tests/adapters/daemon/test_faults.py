"""Faults that users of other sensor filters report, as they reach the daemon in messages."""

import numpy as np
import pytest

NOON = 1767614400
NOISE = np.random.default_rng(0).normal(0, 0.1, 400)


def values(records):
    return np.array([record["value"] for record in records])


def test_a_step_is_followed_within_three_readings(bench):
    records = bench().send("lab", *(100 + NOISE[:200]), *NOISE[200:220])
    assert values(records)[202:] == pytest.approx(0, abs=0.5)


def test_an_error_code_is_flagged_and_reaches_no_output_even_after_a_restart(bench):
    daemon = bench()
    records = daemon.send("lab", *(5 + NOISE[:200]), 6553.5)
    assert (records[-1]["raw"], records[-1]["outlier"]) == (6553.5, True)
    daemon.restart()
    assert values(records + daemon.send("lab", *(5 + NOISE[200:]))) == pytest.approx(5, abs=0.5)


def test_a_counter_that_is_reset_does_not_seem_to_fall(bench):
    records = bench("filter.hold = true").send("meter", *range(0, 1020, 10), 0, 10)
    # One zero may be a dropout, so the reset shows once the count goes on.
    assert values(records)[-3:] == pytest.approx([1010, 1010, 10], abs=1)


def test_angles_wrap_around_where_a_rule_gives_their_period(bench):
    records = bench('stream = [{match = "+/wind", period = 360}]').send(
        "roof", *[{"wind": a} for a in (358, 2, 359, 1)]
    )
    assert (values(records) + 180) % 360 == pytest.approx(180, abs=3)


def test_the_same_timed_message_three_times_is_one_update(bench):
    daemon = bench()
    assert len(daemon.send("lab", *[{"ts": NOON, "x": 1}] * 3)) == 1
    assert len(daemon.store.recent("lab/x")) == 1


@pytest.mark.parametrize(
    "stamps",
    [[NOON + 199], [NOON + 100.5], [4e9], [0], [1e300], [-1], ["soon"], list(range(NOON - 5000, NOON - 4800))],
    ids=["repeated", "back", "future", "zero", "huge", "negative", "text", "clock reset"],
)
def test_bad_stamps_cost_no_good_reading(bench, stamps):
    true = np.sin(np.arange(400) / 7)
    times = [*range(NOON, NOON + 200), *stamps, *range(NOON + 200 + len(stamps), NOON + 400)]
    records = bench().send("lab", *({"ts": t, "x": x} for t, x in zip(times, true + NOISE, strict=True)))
    assert [record["raw"] for record in records] == (true + NOISE).tolist()
    assert np.std((values(records) - true)[203:]) < 0.1
