import json
from urllib.parse import unquote

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from railnoised import Series
from railnoised_plugins.mqtt.protocol import ranges, topics
from railnoised_plugins.mqtt.protocol.rows import encode_rows
from tests.plugins.stations import ORIGIN, T0

runs = st.lists(st.tuples(st.integers(1, 40), st.integers(1, 40)), max_size=6)


def members(runs):
    return [number for first, last in runs for number in range(first, last + 1)]


@given(runs, runs)
def test_ranges_behave_as_sets(one, other):
    assert members(ranges.union(one, other)) == sorted({*members(one), *members(other)})
    assert members(ranges.without(one, other)) == sorted({*members(one)} - {*members(other)})


@given(st.text("/+#$%\0\n aé🚂.2F", min_size=1))
def test_a_name_stays_within_its_level(name):
    level = topics.level(name)
    assert not set(level) & set("/+#$\0 ")
    assert unquote(level) == name


def test_usual_rows_take_few_bytes_and_unusual_ones_say_more():
    usual = Series.of([T0, T0 + 1], 1, {"LAeq": [45.33, 46], "LCeq": np.nan})
    assert encode_rows(ORIGIN, 7, usual) == (
        b'{"v":1,"origin":"0123456789ab","first":7,"time":1742680800,"values":{"LAeq":[45.33,46]}}'
    )
    odd = Series.of([T0, T0 + 5.5], 2, {"LAeq": [np.nan, 1]}, flags=[0, 3], seconds=[2, 1.998])
    assert json.loads(encode_rows(ORIGIN, 7, odd)) == {
        **{"v": 1, "origin": ORIGIN, "first": 7, "time": T0, "offset": [0, 5.5], "duration": 2},
        **{"seconds": [2, 1.998], "flags": [0, 3], "values": {"LAeq": [None, 1]}},
    }
