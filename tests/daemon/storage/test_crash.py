"""`kill -9` at random moments."""

import math
import os
import random
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from railnoised import Entry
from railnoised.commands import store
from railnoised.record.reader import Record
from tests.daemon.counting import Station, seconds, unbroken
from tests.support import COMMAND, daemon

SOAK = bool(os.environ.get("RAILNOISED_SOAK"))
LANES, KILLS_PER_LANE = (4, 25) if SOAK else (1, 3)


def kill_while_creating(station, chance):
    process = subprocess.Popen(
        [*COMMAND, "run", station.file], env=os.environ | station.env, stderr=subprocess.DEVNULL
    )
    while not station.record.exists() and process.poll() is None:
        time.sleep(0.002)
    time.sleep(chance.uniform(0, 0.1))
    process.kill()
    assert process.wait() == -9


def crash_repeatedly(folder, seed):
    """Kill a daemon again and again on one record. Gives the seconds lost at each kill."""
    chance = random.Random(seed)
    # With a seal at nearly every commit, some kills fall inside one.
    station = Station(folder, tuned={"storage.writer_thread.SEAL_EVERY": 0.9})
    kill_while_creating(station, chance)
    kept, losses = [], []
    for number in range(1, KILLS_PER_LANE + 1):
        with daemon(station.file, env=station.env) as process:
            station.wait_for_rows()
            store(station.record, Entry("note", time.time(), note="acknowledged"))
            time.sleep(chance.uniform(1.5, 3.5))
            committed = station.end()
            process.kill()
            killed = time.time()
            process.wait()
        stored = seconds(station.record)
        assert stored[: len(kept)] == kept
        assert stored[-1] + 1 >= committed
        assert unbroken(stored[len(kept) :])
        with Record(station.record) as record:
            assert len(record.marks()) == number
        if kept:
            start = station.events("start")[-1]
            assert start.data["crashed_after"] == kept[-1] + 1
            assert "did not stop cleanly" in start.message
        kept = stored
        losses.append(killed - (stored[-1] + 1))
    assert not station.events("damage")
    return losses


@pytest.mark.soak
@pytest.mark.timeout(1800)
def test_a_kill_loses_nothing_committed_and_a_restart_carries_on(tmp_path):
    with ThreadPoolExecutor(LANES) as pool:
        lanes = pool.map(lambda n: crash_repeatedly(tmp_path / str(n), n), range(LANES))
        losses = [each for lane in lanes for each in lane]
    mean = math.fsum(losses) / len(losses)
    print(f"\n{len(losses)} kills: the worst loss was {max(losses):.2f} s, the mean {mean:.2f} s")
    # Real time is measured on an idle machine. test_commit_pace.py holds the same bound on a
    # clock that is moved by hand.
    if SOAK:
        assert max(losses) <= 2, losses
