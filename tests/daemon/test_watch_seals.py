"""A running watch never says that the seals match of other values than those that it judged."""

from types import SimpleNamespace

import pytest

from railnoised import Entry, RecordWriter
from railnoised.daemon.runners import watch as runner
from railnoised.daemon.runners.watch import Watcher
from railnoised.operations.judging.watch import Watch
from railnoised.plugin.registry import Registry
from tests.fieldwork import HOUR, ZONE, at, rows
from tests.record.making import altered

EVENING = at("2025-03-22T22:00")
EARLY = f"WHERE t < {(EVENING + 7.9 * HOUR) * 1000}"


@pytest.fixture
async def running(tmp_path):
    """The open writer of a night at 60 dB, and a function that gives a watch's next result."""
    with RecordWriter(tmp_path / "night.db") as writer:
        writer.describe("camp", ZONE)
        writer.append("bed", rows(EVENING, (60, 8 * HOUR), step=60))
        facts = {"cause": "hvac"}
        writer.add_mark(
            Entry("sound", EVENING, EVENING + 8 * HOUR, level=40, facts=facts, author="A")
        )
        writer.seal()
        watch = Watch("sleeping-quarters", "bed", {"hours": "22:00-06:00"})
        clock = SimpleNamespace(now=lambda: EVENING + 9 * HOUR)
        watcher = Watcher(watch, watch.label, writer.path, Registry(), clock, None)
        await watcher.stop()

        async def turn():
            await watcher._evaluate()
            finding = watcher.status()["finding"]
            (seals,) = (each for each in finding["checks"] if each["name"] == "seals")
            return round(finding["values"]["leq8"]), seals["status"]

        yield writer, turn


@pytest.mark.parametrize("change", ["level = 59.5", "void = 'x'", "kind = 'note'"])
async def test_an_altered_mark_is_found_as_soon_as_it_is_used(running, change):
    writer, turn = running
    assert await turn() == (60, "ok")
    altered(writer.path, f"UPDATE marks SET {change}")
    assert (await turn())[1] == "failed"


async def test_altered_rows_are_not_remembered_once_they_are_put_back(running):
    writer, turn = running
    altered(writer.path, f"UPDATE raw_bed SET LAeq = 4500 {EARLY}")
    assert (await turn())[1] == "failed"
    altered(writer.path, f"UPDATE raw_bed SET LAeq = 6000 {EARLY}")
    writer.add_mark(Entry("note", note="The edit is undone.", author="A"))
    assert await turn() == (60, "ok")


async def test_no_row_is_remembered_for_good(running, monkeypatch):
    writer, turn = running
    assert await turn() == (60, "ok")
    altered(writer.path, f"UPDATE raw_bed SET LAeq = 7000 {EARLY}")
    assert await turn() == (60, "ok")
    monkeypatch.setattr(runner, "RECHECK_SECONDS", -1)
    assert (await turn())[0] == 70
