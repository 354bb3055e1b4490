"""Third parties' drivers and rules at their worst, all in one real daemon."""

import pytest

from railnoised import Flag
from railnoised.record.reader import Record
from tests.daemon import logged
from tests.daemon.plugins import installed
from tests.support import cli, cli_json, daemon, wait_for

SOURCE = """
import itertools, sys

attempts = itertools.count()
ODD = {
    "nan": Reading({"LAeq": float("nan")}),
    "absurd": Reading({"LAeq": 1e300, "wind_speed": float("-inf")}, duration=1),
    "unknown": Reading({"loudness": 3}),
    "text": "LAeq=50",
    "textual": Reading({"LAeq": "loud"}),
    "timeless": Event("passage", float("nan")),
    "unstorable": Event("passage", 1.0, end="later", data={"x": object()}),
}


class Bad(Driver):
    does: str

    async def readings(self, session):
        if self.does == "blocks":
            time.sleep(3600)
        if self.does == "spins" and not next(attempts):
            while True:
                pass
        if self.does == "raises":
            raise ZeroDivisionError("oops")
        if self.does == "exits":
            sys.exit(3)
        while self.does != "returns":
            if self.does == "dawdles":
                time.sleep(1)
            elif not self.does.startswith("flood"):
                await session.next_second()
            stuck = began if self.does == "floods_one_time" else None
            yield ODD.get(self.does) or Reading({"LAeq": 50}, duration=1, time=stuck)


began = time.time()


class Raising(Rule):
    title = regulation = "None"

    def watched(self, evidence, now):
        return Span(now - 60, now)

    def evaluate(self, evidence):
        raise KeyError("oops")


class Hanging(Raising):
    def evaluate(self, evidence):
        time.sleep(3600)
"""

# A built-in driver shares the daemon's event loop. This one catches up, so that its rows can be
# counted however busy the machine is.
BUILT_IN = """
from railnoised_drivers.simulator.driver import Simulator

Simulator.readings = Counting.readings
"""

PROBLEMS = {
    "blocks": "no reading for 2 s",
    "raises": "ZeroDivisionError: oops",
    "exits": "SystemExit",
    "returns": "stopped giving readings",
    "nan": "no reading for 2 s",
    "unknown": "'loudness' is not a standard or declared quantity",
    "text": "not a report",
    "textual": "loud",
    "timeless": "not a report",
    "unstorable": "no reading for 2 s",
}
# Only these are meant to miss their deadline. The rest get one that a busy machine cannot miss.
OVERDUE = ("blocks", "nan", "unstorable", "spins")
OTHERS = ("spins", "dawdles", "floods", "floods_one_time", "absurd")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("misbehaving")
    keys = {
        name: f'driver = "bad"\ndoes = "{name}"\ndeadline = {2 if name in OVERDUE else 120}'
        for name in (*PROBLEMS, *OTHERS)
    }
    keys |= {"steady": 'driver = "counting"', "built_in": 'driver = "simulator"'}
    watches = [f'[[watch]]\nrule = "{rule}"' for rule in ("raising", "hanging")]
    path = logged.station(folder, keys, *watches)
    env = installed(
        folder,
        SOURCE + logged.STEADY + BUILT_IN,
        drivers={"bad": "Bad", "counting": "Counting"},
        rules={"raising": "Raising", "hanging": "Hanging"},
    )
    with daemon(path, env=env) as process:
        wait_for(lambda: logged.events(path, "recovery", instrument="spins"))
        wait_for(lambda: cli_json("status", folder / "station.db")["watches"][0]["problem"])
        wait_for(lambda: all(logged.events(path, "outage", instrument=n) for n in PROBLEMS))
        logged.more_rows(path, "steady", 3)
        for name in ("steady", "built_in", "dawdles", "absurd", "floods"):
            wait_for(lambda name=name: len(logged.rows(path, name)) >= 6)
        status = cli_json("status", folder / "station.db")
    return path, status, process


def test_the_others_lose_no_second(run):
    path = run[0]
    for name in ("steady", "built_in"):
        assert len(logged.rows(path, name)) >= 5
        logged.assert_counted(logged.rows(path, name))
        assert not logged.events(path, "outage", instrument=name)
    assert len(logged.rows(path, "dawdles")) >= 5


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_fault_is_named_and_logged_once(run, name):
    path, status, _ = run
    (outage,) = logged.events(path, "outage", "recovery", instrument=name)
    assert PROBLEMS[name] in outage.message
    assert {each["name"]: each["state"] for each in status["instruments"]}[name] == "silent"
    assert not len(logged.rows(path, name))


def test_a_spin_is_ended_and_the_driver_tried_again(run):
    story = logged.events(run[0], "outage", "recovery", instrument="spins")
    assert [event.kind for event in story[:2]] == ["outage", "recovery"]


def test_absurd_values_are_kept_but_count_for_nothing(run):
    stored = logged.rows(run[0], "absurd")
    assert len(stored) >= 5
    assert stored.flagged(Flag.IMPLAUSIBLE).all()


def test_a_flood_invents_no_time(run):
    path = run[0]
    start, stop = logged.events(path, "start", "stop")
    flooded = logged.rows(path, "floods")
    assert flooded.flagged(Flag.ESTIMATED).sum() >= 5
    assert flooded.seconds.sum() <= stop.time - start.time + 4
    assert logged.rows(path, "floods_one_time").seconds.sum() == 1
    with Record(path.with_suffix(".db")) as record:
        assert len(record.displaced("floods_one_time")) <= 2 * (stop.time - start.time) + 4


def test_a_rule_that_raises_is_reported_by_status(run):
    _, status, _ = run
    assert "oops" in status["watches"][0]["problem"]
    assert status["watches"][1]["finding"] is None
    assert not status["healthy"]


def test_the_daemon_still_stops_cleanly(run):
    path, _, process = run
    assert process.returncode == 0
    assert "Traceback" not in process.log.read_text()
    assert cli("verify", path.with_suffix(".db")).exit_code == 0
