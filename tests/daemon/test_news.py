"""Results of nights and shifts, and level alarms: each is told once, whenever its rows come."""

import json
import subprocess
import time
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from railnoised import Entry, Event, Flag, InputError, Record, RecordWriter, Series, Span
from railnoised.daemon.alerts import Alerts
from railnoised.daemon.runners import news
from railnoised.operations.judging.watch import Watch
from railnoised.operations.news.alarm import Alarm
from railnoised.operations.news.results import Results
from railnoised.operations.station_file import read_station
from railnoised.plugin.registry import Registry
from tests.daemon import logged
from tests.daemon.plugins import installed
from tests.plugins.outputs.receivers import SECRET, MailServer, frozen_server, web_server
from tests.plugins.servers import Mosquitto, toml
from tests.support import cli, daemon, wait_for

HOUR, DAY = 3600, 86400
EVENING = 1_742_680_800  # 2025-03-22T22:00:00Z
MORNING = EVENING + 8 * HOUR
NIGHTS = Watch("sleeping-quarters", "a", {"hours": "22:00-06:00"})
REGISTRY = Registry()


def rows(start, count, level, quantity="LAeq", **more):
    values = np.broadcast_to(np.asarray(level, float), count)
    return Series.of(start + np.arange(count), 1, {quantity: values}, **more)


class Station:
    """The daemon's part in results, with a clock that the test sets."""

    def __init__(self, writer):
        self.writer, self.record = writer, Record(writer.path)

    def start(self, now, watch=NIGHTS):
        data = {"watches": [watch.status(None, None)]}
        del data["watches"][0]["problem"], data["watches"][0]["finding"]
        self.writer.add_event(Event("start", now, data=data))
        self.results = Results(watch, watch.label, REGISTRY)
        self.alerts = Alerts(self.record, self.writer.add_event)
        return self.look(now)

    def look(self, now):
        """What a person is told."""
        after = self.record.events(newest_first=True, limit=1)[0].id
        for _ in range(2):
            for result in self.results.due(self.record, now, 0):
                self.alerts.conclude(result, now)
        told = self.record.events(kinds=["alert", "alert-cleared"], after=after)
        return [(e.kind, e.message) for e in told if not e.data.get("superseded")]

    def stored(self):
        return [(e.data["verdict"], e.data["value"]) for e in self.record.events(kinds=["result"])]


@pytest.fixture
def station(tmp_path):
    with RecordWriter(tmp_path / "s.db") as writer:
        writer.describe("camp", "UTC")
        yield Station(writer)


def test_a_night_is_told_once_when_it_ends(station):
    assert station.start(EVENING - 60) == []
    station.writer.append("a", rows(EVENING, 8 * HOUR - 5, 60))
    assert station.look(MORNING - 5) == []
    station.writer.append("a", rows(MORNING - 5, 10, 60))
    ((kind, message),) = station.look(MORNING + 5)
    assert kind == "alert"
    assert message.startswith("sleeping-quarters on a, Night of 2025-03-22: fail")
    assert "60.0 dB(A), limit 55." in message
    assert station.look(MORNING + 60) == station.start(MORNING + 120) == []
    assert len(station.alerts.standing) == 1
    station.writer.append("a", rows(EVENING + DAY, 8 * HOUR, 40))
    assert station.look(MORNING + DAY + 5) == []
    assert station.stored() == [("fail", 60), ("pass", 40)]
    assert not station.alerts.standing


def test_nights_that_ended_while_the_daemon_was_down(station):
    station.start(EVENING - 60)
    station.writer.append("a", rows(EVENING, HOUR, 40))
    told = station.start(MORNING + 2 * DAY + 60)
    assert [kind for kind, _ in told] == ["alert"] * 3
    assert told[2][1].endswith("inconclusive. It has no data.")
    assert [verdict for verdict, _ in station.stored()] == ["inconclusive"] * 3
    assert station.start(MORNING + 2 * DAY + 120) == []


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize(
    ("level", "kind", "verdict"), [(60, "alert", "fail"), (40, "alert-cleared", "pass")]
)
def test_late_rows_change_a_result(station, level, kind, verdict, restart):
    station.start(EVENING - 60)
    assert len(station.look(MORNING + DAY + 60)) == 2
    station.writer.append("a", rows(EVENING, 8 * HOUR, level))
    ((told, message),) = (station.start if restart else station.look)(MORNING + DAY + HOUR)
    assert told == kind
    assert message.endswith("This replaces an earlier result (inconclusive).")
    assert station.stored()[2:] == [(verdict, level)]
    assert list(station.alerts.standing) == ["result:sleeping-quarters on a:20250323T220000Z"]


def test_a_mark_changes_a_result(station):
    station.start(EVENING - 60)
    station.writer.append("a", rows(EVENING, 8 * HOUR, [90] * 60 + [40] * (8 * HOUR - 60)))
    assert len(station.look(MORNING + 60)) == 1
    station.writer.add_mark(Entry("note", MORNING, author="x", note="no news"))
    assert station.look(MORNING + 90) == []
    station.writer.add_mark(Entry("exclude", EVENING, EVENING + 60, author="x", note="thunder"))
    assert [kind for kind, _ in station.look(MORNING + 120)] == ["alert-cleared"]


def test_a_new_record_does_not_turn_old_results_into_gaps(station, tmp_path):
    station.start(EVENING - 60)
    station.writer.append("a", rows(EVENING, 8 * HOUR, 40))
    station.look(MORNING + 60)
    with RecordWriter(tmp_path / "new.db") as writer, Record(writer.path) as record:
        writer.add_event(Event("start", MORNING + 70))
        for now in (MORNING + 80, MORNING + 90):
            writer.add_mark(Entry("note", now, author="x", note="archived"))
            assert not list(station.results.due(record, now, 0))


def test_archived_nights_are_not_lost_nights(station):
    station.start(EVENING - 60)
    station.writer.add_event(Event("archive", MORNING + 3 * DAY + HOUR))
    station.writer.append("a", rows(EVENING + 3 * DAY, 8 * HOUR, 40))
    assert station.start(MORNING + 3 * DAY + 2 * HOUR) == []
    assert station.stored() == [("pass", 40)]


def test_a_clock_that_is_first_set_has_lost_no_night(station):
    station.start(1000 * DAY + 12 * HOUR)
    assert station.look(EVENING - 60) == []
    assert len(station.look(MORNING + 60)) == 1


def test_rows_in_the_future_end_no_night_and_hide_none(station):
    station.start(EVENING - 60)
    station.writer.append("a", rows(EVENING + 1000 * DAY, 4, 40))
    station.writer.append("a", rows(EVENING, HOUR, 70))
    assert station.look(EVENING + HOUR) == []
    state = NIGHTS.state(station.record, REGISTRY, EVENING + HOUR)
    assert state.rows_end == EVENING + HOUR
    station.look(MORNING + 60)
    assert [verdict for verdict, _ in station.stored()] == ["fail"]


def test_shifts_without_hours_end_at_a_break_or_with_their_file(station):
    station.start(EVENING - 60, Watch("exposure", "a"))
    station.writer.append("a", rows(EVENING, 8 * HOUR, 95, "LAS"))
    assert station.look(MORNING + 60) == []
    assert len(station.look(MORNING + HOUR + 60)) == 1
    for day, level in ((1, 100), (2, 85)):
        start = EVENING + day * DAY
        station.writer.append("a", rows(start, 8 * HOUR, level, "LAS"))
        station.writer.add_import("f", f"{day}" * 64, "csv", "a", Span(start, start + 8 * HOUR), [])
    assert len(station.look(MORNING + 2 * DAY + 60)) == 1
    assert [verdict for verdict, _ in station.stored()] == ["fail", "fail", "pass"]
    assert station.start(MORNING + 3 * DAY, Watch("exposure", "a")) == []


def test_an_anemometer_keeps_no_shift_open(station):
    station.start(EVENING - 60, Watch("exposure"))
    station.writer.append("a", rows(EVENING, 8 * HOUR, 95, "LAS"))
    for now in (MORNING + 60, MORNING + 2 * HOUR):
        station.writer.append("mast", rows(now - 60, 60, 2, "wind_speed"))
        station.writer.append("mast", rows(now, 1, 2, "wind_speed"))
        for result in station.results.due(station.record, now, 0):
            station.alerts.conclude(result, now)
    assert station.stored() == [("fail", 95)]


def test_shift_marks_leave_no_old_result_standing(station):
    def standing():
        events = station.record.events(kinds=["result"])
        return [data["verdict"] for data in {e.data["key"]: e.data for e in events}.values()]

    station.start(EVENING - 60, Watch("exposure", "a"))
    station.writer.append("a", rows(EVENING, 8 * HOUR, 92, "LAS"))
    station.look(MORNING + 2 * HOUR)
    assert standing() == ["fail"]
    # 92 dB(A) is allowed for six hours.
    halves = {"A": (EVENING + 60, EVENING + 4 * HOUR), "B": (EVENING + 4 * HOUR, MORNING)}
    marks = [
        station.writer.add_mark(
            Entry("shift", *span, instrument="a", facts={"employee": name}, author="x")
        )
        for name, span in halves.items()
    ]
    assert [kind for kind, _ in station.look(MORNING + 3 * HOUR)] == ["alert-cleared"]
    assert station.start(MORNING + 4 * HOUR, Watch("exposure", "a")) == []
    assert standing() == ["pass", "pass"]
    for mark in marks:
        station.writer.add_mark(replace(mark, id=None, amends=mark.id, void="wrong day"))
    station.look(MORNING + 5 * HOUR)
    assert set(standing()) == {"fail"}


async def test_an_alarm_works_once_its_quantity_comes(station):
    alarm = Alarm.parse({"instrument": "a", "over": 65}, "")
    follower = news._AlarmFollower(alarm, station.writer.path, None)
    await follower.stop()
    for second, quantity in enumerate(("LAF", "LAeq")):
        station.writer.append("a", rows(EVENING + second, 1, 40, quantity))
        follower.look(station.record, EVENING + 2)
        condition = follower.condition()
        assert bool(condition and condition.problem) == (quantity == "LAF")


@pytest.mark.parametrize(
    ("parts", "raised"),
    [
        ([rows(EVENING, 10, 66)], True),
        ([rows(EVENING, 9, 66)], False),
        ([rows(EVENING, 30, 65)], False),
        ([rows(EVENING, 19, [66] * 9 + [60] + [66] * 9)], False),
        ([rows(EVENING, 5, 66), rows(EVENING + 7, 5, 66)], True),
        ([rows(EVENING, 5, 66), rows(EVENING + 15, 5, 66)], False),
        ([rows(EVENING - 20, 29, 66)], False),
        ([rows(EVENING, 30, 94, flags=Flag.CALIBRATION)], False),
        ([Series.of([EVENING], 60, {"LAeq": [66]})], True),
    ],
)
def test_an_alarm_needs_its_level_its_time_and_its_hours(station, parts, raised):
    alarm = Alarm.parse({"instrument": "a", "over": 65, "for": "10s", "hours": "22-6"}, "")
    for part in parts:
        station.writer.append("a", part)
    last = float(parts[-1].start[-1])
    excess = alarm.excess(station.record, "a", Span(last, last + 0.001))
    assert bool(excess and excess.message) == raised


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[[alarm]]\nover = 1\ninstrument = 'b'", "no instrument 'b'"),
        ("[[alarm]]\nfor = '5m'", "'over' is missing"),
        ("[[alarm]]\nover = 1\nfour = '5m'", "did you mean 'for'"),
        ("[alarm]\nover = 1", r"\[\[alarm\]\]"),
    ],
)
def test_a_wrong_alarm_is_named(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read_station(logged.station(tmp_path, {"a": 'driver = "simulator"'}, text), REGISTRY)


SOURCE = """
import itertools
from railnoised.daemon.runners import news

news._CALM = news._QUIET = 2
news._PAUSE = 0.5


class Playing(Driver):
    async def readings(self, session):
        for level in itertools.chain([70, 73, 71, 75], itertools.repeat(35)):
            await session.next_second()
            yield Reading({"LAeq": level}, duration=1)
"""


def test_the_daemon_tells_a_person_past_a_dead_destination_and_no_secret(tmp_path):
    start = (time.time() - 10 * HOUR) // HOUR * HOUR
    hours = "-".join(f"{datetime.fromtimestamp(t, UTC):%R}" for t in (start, start + 8 * HOUR))
    with RecordWriter(tmp_path / "station.db") as writer:
        writer.append("a", rows(start, 8 * HOUR, 60))
    with MailServer() as mail, web_server() as web, frozen_server() as frozen:
        path = logged.station(
            tmp_path,
            {"a": 'driver = "playing"'},
            '[station]\ntimezone = "UTC"\nlow_disk_days = 0',
            f'[[watch]]\nrule = "sleeping-quarters"\nhours = "{hours}"',
            '[[alarm]]\nover = 65\nfor = "2s"\n[[alarm]]\nover = 65\nquantity = "LAEq"',
            f'[outputs.notify]\nurls = {json.dumps([frozen, web.url])}\nurls_env = "MAIL"',
            'retry = 0.2\nkinds = ["result", "level"]',
        )
        env = installed(tmp_path, SOURCE, drivers={"playing": "Playing"})
        env |= {"MAIL": mail.url(), "no_proxy": "127.0.0.1"}
        with daemon(path, "--verbose", env=env) as process:
            wait_for(lambda: len(web.posts) == 4)
            logged.more_rows(path, "a", 2)
            status = cli("status", tmp_path / "station.db", "--json").output
            mail.start()
            wait_for(lambda: len(mail.mails) == 4)
        assert process.returncode == 0
    assert sorted(mail.bodies()) == sorted(web.messages())
    for words in (": fail", "LAeq of a was over 65 dB", "no LAeq over 65", "did you mean 'LAeq'"):
        assert sum(words in each for each in web.messages()) == 1, words
    assert "URL 1 of 'urls_env'" in status
    assert process.log.read_text().count("limit 55.") == 1
    assert SECRET not in status + process.log.read_text()
    assert SECRET.encode() not in (tmp_path / "station.db").read_bytes()


def test_an_imported_shift_is_published_and_no_secret_is(tmp_path):
    start = time.time() // HOUR * HOUR - 30 * HOUR
    times = (datetime.fromtimestamp(start + n, UTC).isoformat() for n in range(2 * HOUR))
    (tmp_path / "shift.csv").write_text("time,LAS\n" + "".join(f"{t},105\n" for t in times))
    heard = tmp_path / "heard"
    with Mosquitto(tmp_path / "broker", plain=True) as broker, MailServer() as mail:
        path = logged.station(
            tmp_path,
            {"badge": 'driver = "simulator"\nplays = "wind"'},
            '[[watch]]\nrule = "exposure"',
            toml("outputs.mqtt", broker.keys()),
            toml("outputs.notify", {"urls": mail.url()}),
        )
        listen = broker.client("mosquitto_sub", "", "-v", "-t", "railnoised/#")
        with heard.open("w") as file, subprocess.Popen(listen, stdout=file) as listener:
            try:
                with daemon(path, env=installed(tmp_path, SOURCE, drivers={"playing": "Playing"})):
                    files = tmp_path / "station.db", tmp_path / "shift.csv"
                    assert cli("import", *files, "--instrument", "worn").exit_code == 0
                    words = ('"kind":"result"', '"type":"result"', "did not take the message")
                    wait_for(lambda: all(w in heard.read_text(errors="replace") for w in words))
            finally:
                listener.terminate()
    (result,) = logged.events(path, "result")
    # 105 dB(A) is allowed for one hour, so the dose is 200%, which is a TWA of 95.
    assert (result.data["verdict"], result.data["value"]) == ("fail", 95)
    assert SECRET.encode() not in heard.read_bytes()
