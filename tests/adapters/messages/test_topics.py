from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from ktstream.adapters.errors import UsageError
from ktstream.adapters.messages.copies import Copies, number_of
from ktstream.adapters.messages.message import Message
from ktstream.adapters.messages.topics import check_filter, essential, matcher

TOPICS = ["/".join(levels) for count in range(1, 5) for levels in product(["a", "b.", ""], repeat=count)]
FILTERS = st.builds(
    lambda levels, end: "/".join([*levels, end]),
    st.lists(st.sampled_from(["a", "b.", "+"]), max_size=2),
    st.sampled_from(["a", "+", "#"]),
)


@given(FILTERS)
def test_matching_agrees_with_paho(pattern):
    ours = matcher([check_filter(pattern)])
    assert [t for t in TOPICS if ours.fullmatch(t)] == [t for t in TOPICS if topic_matches_sub(pattern, t)]


@given(st.lists(FILTERS, min_size=1, max_size=4))
def test_just_the_wanted_topics_are_subscribed_to_and_each_message_counts_once(patterns):
    kept = essential(patterns)
    copies = Copies(kept)
    for topic in TOPICS:
        sent = [Message(topic, b"1", 0, subscriptions=[number_of(p)]) for p in kept if topic_matches_sub(p, topic)]
        assert sum(not copies.is_copy(message) for message in sent) == bool(matcher(patterns).fullmatch(topic))


def test_only_a_filter_that_another_takes_in_is_left_out():
    assert essential(["home/#", "+/sensor/+/state", "home/+/x", "home"]) == ["home/#", "+/sensor/+/state"]
    assert essential(["#", "$SYS/#"]) == ["#", "$SYS/#"]


@pytest.mark.parametrize("each", [1, 2])
def test_without_numbers_a_broker_that_copies_is_told_from_a_value_that_repeats(each):
    copies, values = Copies(["a/+", "+/b"]), [1, 2, 3, 3, 4, 4, 4, 5]
    sent = [Message("a/b", b"%d" % value, 0) for value in values for _ in range(each)]
    kept = [int(message.payload) for message in sent if not copies.is_copy(message)]
    assert kept[2 * each :] == values[2:]


@pytest.mark.parametrize("pattern", ["", "a#", "a/#/b", "a+/b", "a\0", "$share/group/a"])
def test_a_bad_filter_is_refused(pattern):
    with pytest.raises(UsageError, match=r"not a topic filter|shared subscription"):
        check_filter(pattern)
