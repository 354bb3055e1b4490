"""A station is healthy only while it is heard from, and says so itself."""

import time

from railnoised_plugins.mqtt.connection import Message
from railnoised_plugins.mqtt.protocol.rows import encode_rows
from tests.plugins.collector.bench import (
    RUNNING,
    Bench,
    online,
    only_postgres,
    only_records,
    status,
)
from tests.plugins.servers import query
from tests.plugins.stations import ORIGIN, seconds
from tests.support import cli, refusal


def test_no_dead_station_looks_healthy(bench):
    now = time.time()
    bench.now = now - 100
    bench.give([status("frozen", now - 100, watches=[RUNNING])])
    bench.give([status("slow", now - 100, status_every=600)])
    bench.now = now + 7200
    bench.give([status("heard-ahead", now)])
    bench.now = now
    bench.give([status("well", watches=[RUNNING]), status("killed"), online("killed", False)])
    bench.give([status("queued", now - 3600), online("mute", True)])
    bench.give([status("ahead", now + 86400)._replace(retain=True)])
    bench.give([status("faulty", healthy=False)])
    fleet = bench.fleet()
    assert {name for name, each in fleet.items() if each["healthy"]} == {"well", "slow"}
    assert all(each["healthy"] != bool(each["problems"]) for each in fleet.values())
    assert fleet["ahead"]["state"] == fleet["frozen"]["state"] == "silent"
    standings = {"well": "in progress", "frozen": "unknown"}
    assert {name: fleet[name]["watches"][0]["standing"] for name in standings} == standings
    assert "sleeping-quarters: in progress" in cli("fleet", bench.file).stdout
    if url := bench.place.get("postgres"):
        shown = dict(query(url, "SELECT station, healthy FROM railnoised.fleet"))
        assert shown == {name: each["healthy"] for name, each in fleet.items()}
        assert dict(query(url, "SELECT station, standing FROM railnoised.verdicts")) == standings


@only_postgres
def test_the_sql_views_follow_the_collectors_file(bench, tmp_path):
    bench.now -= 300
    bench.give([status(name, bench.now, watches=[RUNNING]) for name in ("slow", "sold")])
    Bench(tmp_path, bench.place | {"grace": 3600, "retired": ["sold"]}).store.close()
    url = bench.place["postgres"]
    assert query(url, "SELECT station, healthy FROM railnoised.fleet") == [("slow", True)]
    assert query(url, "SELECT standing FROM railnoised.verdicts") == [("in progress",)]


@only_records
def test_check_exits_1_on_any_problem(bench, tmp_path):
    def check():
        done = cli("fleet", bench.file, "--check")
        return done.exit_code, done.stdout.splitlines()[1:]

    assert check() == (1, []), "an empty fleet is more likely a wrong file than good news"
    bench.give([status("a", watches=[RUNNING])])
    assert check() == (0, [])
    alert = {"key": "k", "type": "clock", "message": "The clock is off.", "since": "x"}
    bench.give([status("a", alerts=[alert])])
    assert check() == (1, ["a: The clock is off."])
    bench.give([status("a", watches=[{"rule": "horn", "verdict": "fail"}])])
    assert check() == (1, ["a: horn has failed."])
    bench.give([status("a"), status("b"), online("b", False)])
    assert check() == (1, ["b: It is offline."])
    assert cli("fleet", bench.file, "--check", "--json").exit_code == 1
    bench.file.write_text(bench.file.read_text() + 'retired = ["b"]\n')
    assert check() == (0, [])
    (tmp_path / "stations" / "c.db").write_text("damaged " * 100)
    assert check()[1][0].startswith("c: Its record cannot be read.")
    assert "add --report" in refusal("fleet", bench.file, "--from", "-1d")


def test_a_backlog_is_a_problem_only_while_it_does_not_shrink(bench):
    def behind(count, later, first=None):
        rows = first and encode_rows(ORIGIN, first, seconds(first, 500))
        sent = [Message("railnoised/camp-1/readings/a", rows)] if rows else []
        bench.give([*sent, status("camp-1", counts={"readings/a": count}, status_every=400)], later)
        return bench.store.stations()[0].standing.behind

    assert not behind(10, 0)
    assert not behind(900, 7200), "it has only just come back"
    assert not behind(900, -0.01), "a second collector sees the same status"
    assert [behind(1000, 0), behind(1100, 300), behind(1200, 301)] == [False, False, True]
    assert "Its backlog is not shrinking." in bench.fleet()["camp-1"]["problems"]
    assert not behind(1300, 601, first=1)
    assert behind(1400, 601)
    behind(1400, 1, first=501)
    assert not behind(1400, 1, first=1001)
