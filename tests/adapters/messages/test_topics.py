from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from paho.mqtt.client import topic_matches_sub

from ktstream.adapters.errors import UsageError
from ktstream.adapters.messages.topics import check_filter, matcher, without_overlap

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
def test_each_wanted_topic_gets_exactly_one_subscription(patterns):
    merged = without_overlap(patterns)
    for topic in filter(matcher(patterns).fullmatch, TOPICS):
        assert sum(topic_matches_sub(pattern, topic) for pattern in merged) == 1


def test_filters_that_share_nothing_are_left_alone():
    assert without_overlap(["a/#", "b/+", "b/+/c"]) == ["a/#", "b/+", "b/+/c"]
    assert without_overlap(["#", "$SYS/#"]) == ["#", "$SYS/#"]


@pytest.mark.parametrize("pattern", ["", "a#", "a/#/b", "a+/b", "a\0", "$share/group/a"])
def test_a_bad_filter_is_refused(pattern):
    with pytest.raises(UsageError, match=r"not a topic filter|shared subscription"):
        check_filter(pattern)
