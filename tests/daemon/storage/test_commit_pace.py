"""How often the writer commits, and how long a row waits for it, on a clock moved by hand."""

from types import SimpleNamespace

import pytest

from railnoised import Reading, RecordWriter
from railnoised.daemon.alignment.intake import Intake
from railnoised.daemon.storage import writer_thread as writer_module
from tests.daemon.virtual import VirtualClock

START, SECONDS = 1_800_000_000, 40


def logged(tmp_path, monkeypatch, arrivals, commit_takes):
    """The number of commits, the longest wait of a row, and the most that a crash could lose."""
    clock, waits, commits, losses = VirtualClock(START), [], [], []
    monkeypatch.setattr(writer_module, "time", SimpleNamespace(time=clock.now, monotonic=clock.now))
    writer_thread = writer_module.WriterThread(tmp_path / "station.db", "station", "UTC")
    intakes = {name: Intake(name, clock, writer_thread.add_event) for name in arrivals}
    writer_thread.intakes = tuple(intakes.values())
    writer_thread.listeners.add(lambda: commits.append(now))
    append, stored_until = RecordWriter.append, dict.fromkeys(arrivals, START)

    def slow_append(writer, instrument, rows, **options):
        clock.time = now + commit_takes
        waits.extend(now - rows.end)
        losses.append(clock.time - stored_until[instrument])
        stored_until[instrument] = rows.end[-1]
        return append(writer, instrument, rows, **options)

    monkeypatch.setattr(RecordWriter, "append", slow_append)
    for step in range(100, SECONDS * 100):
        clock.time = now = START + step / 100
        for name, (phase, until) in arrivals.items():
            if step % 100 == phase and step < until * 100:
                intakes[name].add(Reading({"LAeq": 50}, duration=1))
        if step % 50 == 35:
            writer_thread.turn(hurried=False)
    assert len(waits) == sum(until - 1 for _, until in arrivals.values())
    found = len(commits), max(waits), max(losses)
    writer_thread.start()
    assert writer_thread.stop()
    return found


@pytest.mark.parametrize(
    ("arrivals", "commit_takes", "commits_a_second", "longest_wait"),
    [
        ({"prompt": (2, SECONDS)}, 0, 1, 0.35),
        ({"prompt": (2, SECONDS), "late": (45, SECONDS)}, 0, 1, 0.85),
        ({"prompt": (2, SECONDS), "late": (45, 10)}, 0, 1, 0.85),
        ({"prompt": (2, SECONDS), "late": (45, SECONDS)}, 0.1, 2, 0.85),
    ],
    ids=["alone", "with a straggler", "which falls silent", "on a slow disk"],
)
def test_a_second_takes_one_commit_unless_that_would_keep_it_waiting(
    tmp_path, monkeypatch, arrivals, commit_takes, commits_a_second, longest_wait
):
    commits, wait, loss = logged(tmp_path, monkeypatch, arrivals, commit_takes)
    assert commits == pytest.approx(commits_a_second * (SECONDS - 1), abs=1)
    assert wait == pytest.approx(longest_wait, abs=0.001)
    assert loss <= 2
