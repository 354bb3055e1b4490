"""The fleet's dashboard, its report, and what contrib has for a collector."""

import json
import re
import subprocess
import sys
import time
from datetime import datetime

import numpy as np
import openpyxl
import pytest

from railnoised import Entry, Event, Series
from tests.plugins.collector.bench import (
    RUNNING,
    online,
    only_postgres,
    only_records,
    result,
    status,
)
from tests.plugins.servers import query
from tests.plugins.stations import messages_of, new_station
from tests.support import COMMAND, ROOT, cli, cli_json, program, refusal, wait_for
from tests.tui.tmux import terminal

DAY = 86400
NIGHT = datetime.fromisoformat("2025-03-21T22:00-05:00").timestamp()


def give_live_fleet(bench, folder):
    now = time.time() // 1
    with new_station(folder / "station.db", "well") as writer:
        writer.add_event(Event("start", now - 60, "Started."))
        writer.append("bedside", Series.of(np.arange(now - 60, now), 1, {"LAeq": [47.3] * 60}))
        writer.add_event(result(now - 60, "fail", 57))
        writer.add_event(result(now - 60, "pass", 45, judged=now - 30))
        writer.add_event(result(now - 60 - DAY, "fail", 58))
        writer.add_event(Event("alert", now - 5, "Loud."))
        *messages, _ = messages_of(writer.record, station="well")
    facts = {"disk_days": 412, "synchronized": True, "version": "0.2.0", "certificate_days": 90}
    keys = {"status_every": 3600, "watches": [RUNNING], "timezone": "UTC", **facts}
    bench.give([*messages, status("well", **keys)])
    bench.give([status("x[red]", **keys)._replace(topic="railnoised/x%5Bred%5D/status")])
    bench.give([online("x%5Bred%5D", False)])


@only_records
def test_the_list_tells_watches_of_one_rule_apart(bench):
    named = [RUNNING | {"name": "22:00-06:00"}, RUNNING | {"name": "Crew B", "standing": "empty"}]
    older = [RUNNING | {"instrument": name} for name in ("north", "south", "south")]
    bench.give([status("new", watches=named), status("old", watches=older)])
    shown = cli("fleet", bench.file).stdout
    for words in ("22:00-06:00: in", "Crew B: empty", "north: in", "#2 sleeping", "#3 sleeping"):
        assert words in shown


def test_the_dashboard_in_a_small_terminal(bench, tmp_path):
    give_live_fleet(bench, tmp_path)
    with terminal([*COMMAND, "tui", bench.file]) as screen:
        lines = screen.shows("47.3", "FP").splitlines()
        assert " ".join(lines[0].split()) == "2 stations 1 not heard from 0 with alerts 1 well"
        assert re.fullmatch(r"! x\[red\] +off \w+ +- unknown +·{14} \? +\? +0.2.0 \? *", lines[2])
        assert re.fullmatch(r"  well +\w+ +47.3 in progress +·+FP·? 412d ok +0.2.0 90d *", lines[3])
        screen.press("/", "w", "e", "l")
        assert "x[red]" not in screen.shows("1 of 1")
        screen.press("Enter")
        screen.shows("History", "RECEIVING", "bedside")
        if "postgres" in bench.place:
            screen.press("n")
            screen.shows("New note")
            screen.press("x", "Enter")
            screen.shows("temporary copy")
            screen.press("Escape")
            wait_for(lambda: "New note" not in screen.shows("History"))
        screen.press("q")
        screen.shows("1 of 1")
        screen.press("Escape")
        screen.shows("2 of 2")


def test_tui_explains_what_it_cannot_open(tmp_path):
    file = tmp_path / "station.toml"
    file.write_text("[instruments.bedside]\n")
    assert "is a station file; give its record" in refusal("tui", file)


def test_the_report_judges_each_station_by_its_own_facts(bench, tmp_path):
    for name, hours in (("early", "22:00-06:00"), ("late", "00:00-08:00")):
        with new_station(tmp_path / f"{name}.db", name) as writer:
            watch = {
                "rule": "sleeping-quarters",
                "instrument": "bedside",
                "facts": {"hours": hours},
            }
            writer.add_event(
                Event("start", NIGHT - 30 * DAY, "Started.", data={"watches": [watch]})
            )
            for day, level, minutes in ((0, 45, 600), (1, 60, 600), (2, 45, 200)):
                starts = NIGHT + day * DAY + 60 * np.arange(minutes)
                writer.append("bedside", Series.of(starts, 60, {"LAeq": [level] * minutes}))
            bench.give(messages_of(writer.record, station=name, cells=5000))
    bench.give([status("=1+1")._replace(topic="railnoised/%3D1%2B1/status")])
    span = ("--from", "2025-03-21", "--to", "2025-03-26")
    for name in ("r.xlsx", "r.html", "r.pdf"):
        done = cli("fleet", bench.file, "--report", tmp_path / name, *span)
        assert done.exit_code == 0, done.output
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    heading, *grid = book["Stations by nights"].values
    assert heading == ("Station", *(f"2025-03-{day}" for day in range(21, 26)))
    assert grid == [
        ("=1+1", *["not judged"] * 5),
        ("early", "pass* 45.0", "fail* 60.0", "inconclusive", "no data", "no data"),
        ("late", "no data", "pass* 45.0", "fail* 60.0", "inconclusive", "no data"),
    ]
    assert [row[2:5] for row in book["Periods"].values][1:3] == [("pass", 45, 55), ("fail", 60, 55)]
    assert "fail* 60.0" in (tmp_path / "r.html").read_text()
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")
    assert "must be after" in refusal("fleet", bench.file, "--report", "r.pdf", "--to", "-20d")


def reported(bench, folder, rule, logged, *span, marks=()):
    """The workbook for a watch without hours. `logged` has each start, minutes and level."""
    with new_station(folder / "station.db") as writer:
        watch = {"rule": rule, "instrument": "a", "facts": {}}
        writer.add_event(Event("start", NIGHT - 30 * DAY, "Started.", data={"watches": [watch]}))
        for start, minutes, level in logged:
            levels = {"Lavg" if rule == "exposure" else "LAeq": [level] * minutes}
            writer.append("a", Series.of(start + 60 * np.arange(minutes), 60, levels))
        for mark in marks:
            writer.add_mark(mark)
        bench.give(messages_of(writer.record, cells=5000))
    done = cli("fleet", bench.file, "--report", folder / "r.xlsx", *span)
    assert done.exit_code == 0, done.output
    book = openpyxl.load_workbook(folder / "r.xlsx")
    return {sheet.title: list(sheet.values)[1:] for sheet in book}


def test_the_report_judges_each_shift_whole_as_evaluate_does(bench, tmp_path):
    logged = [(NIGHT + day * DAY, 480, level) for day, level in enumerate((99, 92, 92, 93))]
    edges = NIGHT + 2 * DAY + np.array([0, 4, 8]) * 3600.0
    marks = [
        Entry(
            "shift",
            *edges[n : n + 2].tolist(),
            instrument="a",
            facts={"employee": name},
            author="x",
        )
        for n, name in enumerate("AB")
    ]
    span = ("--from", "2025-03-22", "--to", "2025-03-25")
    book = reported(bench, tmp_path, "exposure", logged, *span, marks=marks)
    # Half the time is 5 dB less.
    expected = [("fail", 92), ("pass", 87), ("pass", 87), ("fail", 93)]
    assert [row[2:4] for row in book["Periods"]] == expected
    span = ("--from", "2025-03-23T22:00", "--to", "2025-03-24T06:00")
    own = cli_json("evaluate", "exposure", tmp_path / "station.db", *span)
    assert [each["verdict"] for each in own["findings"]] == ["pass", "pass"]


@only_records
def test_the_report_says_when_days_are_judged_as_one(bench, tmp_path):
    span = ("--from", "2025-03-21", "--to", "2025-03-25")
    book = reported(bench, tmp_path, "sleeping-quarters", [(NIGHT, 3 * 1440, 60)], *span)
    assert book["Stations by nights"][0][2:4] == ("see Mar 21", "see Mar 21")
    assert "give its watch `hours`" in book["Stations"][0][-1]


@only_records
def test_the_report_tells_empty_days_from_days_without_data(bench, tmp_path):
    starts = NIGHT, NIGHT + 3 * DAY
    marks = [Entry("occupied", start, start + 8 * 3600, author="x") for start in starts]
    span = ("--from", "2025-03-21", "--to", "2025-03-25")
    logged = [(NIGHT, 2 * 1440, 60)]
    book = reported(bench, tmp_path, "sleeping-quarters", logged, *span, marks=marks)
    assert book["Stations by nights"][0][1:] == ("fail* 60.0", "empty", "empty", "no data")


@only_records
def test_the_report_gives_no_verdict_on_what_is_not_over(bench, tmp_path):
    later = f"{datetime.fromtimestamp(time.time() + 4 * DAY):%F}"
    logged = [(time.time() // 60 * 60 - 500 * 60, 500, 40)]
    book = reported(bench, tmp_path, "sleeping-quarters", logged, "--to", later)
    assert [row[2] for row in book["Periods"]] == ["in progress"]
    assert book["Stations by nights"][0][-1] == "-"


@only_postgres
def test_grafanas_queries_run_for_a_user_who_can_only_read(bench, tmp_path):
    give_live_fleet(bench, tmp_path)
    url = bench.place["postgres"]
    grants = re.search(r"```sql\n(GRANT.*?)```", (ROOT / "docs/fleet.md").read_text(), re.DOTALL)
    # Roles belong to the whole server, which other tests share.
    query(url, f"CREATE ROLE panels LOGIN; {grants[1].replace('grafana', 'panels')}")
    dashboard = json.loads((ROOT / "contrib/grafana/fleet.json").read_text())

    def answer(sql):
        sql = sql.replace("${station:sqlstring}", "'well'").replace("$__interval_ms", "60000")
        sql = sql.replace("$__timeFilter(time)", "time > now() - interval '1 day'")
        return query(url.replace("tester@", "panels@"), sql)

    assert answer(dashboard["templating"]["list"][1]["query"]) == [("well",), ("x[red]",)]
    answers = [answer(panel["targets"][0]["rawSql"]) for panel in dashboard["panels"]]
    lost, unhealthy, stations, periods, levels, alerts = answers
    assert lost == unhealthy == [(1,)]
    assert [(row[0], row[-1]) for row in stations] == [
        ("x[red]", "unknown"),
        ("well", "in progress"),
    ]
    assert [(row[3], row[6]) for row in periods] == [("fail", 58)]
    assert levels[0][1:] == ("bedside", pytest.approx(47.3))
    assert [row[-1] for row in alerts] == ["Loud."]


def test_systemd_accepts_the_collectors_unit(tmp_path):
    name = "railnoised-collector.service"
    text = (ROOT / "contrib/systemd" / name).read_text()
    (tmp_path / name).write_text(re.sub(r"(?m)^ExecStart=\S+", f"ExecStart={sys.executable}", text))
    command = [program("systemd-analyze", "systemd"), "verify", "--man=no", tmp_path / name]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
