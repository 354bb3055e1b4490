"""Following rows while stretches grow and their holes are filled."""

import json
import random
from dataclasses import asdict

import pytest

from railnoised import RecordWriter, Series
from railnoised.daemon.runners import row_follower
from railnoised.daemon.runners.row_follower import RowFollower


@pytest.mark.parametrize("seed", range(4))
def test_each_row_is_met_once_in_the_order_written(tmp_path, seed, monkeypatch):
    monkeypatch.setattr(row_follower, "_ROWS_PER_PIECE", 3)
    chance, follower = random.Random(seed), RowFollower()
    written, met = {"a": [], "b": []}, {"a": [], "b": []}

    def advance(record):
        nonlocal follower
        if piece := follower.advance(record):
            met[piece[0]] += piece[1].start.tolist()
        follower = RowFollower(**json.loads(json.dumps(asdict(follower))))
        return piece

    with RecordWriter(tmp_path / "station.db") as writer, writer.transaction():
        for _ in range(60):
            name = chance.choice("ab")
            starts = sorted(set(chance.sample(range(200), 5)) - set(written[name]))
            writer.append(name, Series.of(starts, 1, {"LAeq": 50}))
            written[name] += starts
            for _ in range(chance.randrange(4)):
                advance(writer.record)
        while advance(writer.record):
            pass
    assert met == written
