"""The collector's own alerts, as a mail server gets them."""

import signal
import time
from contextlib import ExitStack, closing

import pytest

from railnoised import Event
from railnoised.commands import load_outputs
from railnoised_plugins.collector.alerting import monitor
from railnoised_plugins.collector.alerting.conditions import Conditions, Hearing
from railnoised_plugins.collector.health import Health
from railnoised_plugins.collector.settings import read_settings
from railnoised_plugins.collector.sync_state import CollectedStation, SyncState
from railnoised_plugins.mqtt.protocol.notices import Status
from tests.plugins.collector.bench import Bench, only_postgres, status
from tests.plugins.outputs.receivers import MailServer, web_server
from tests.plugins.servers import Mosquitto, query, toml
from tests.plugins.stations import collecting, collector_file
from tests.promises.messages import _webhook
from tests.support import cli, daemon, wait_for


def test_a_lost_station_is_told_once_whichever_collector_is_left(postgres, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    place = {"postgres": postgres.new_database(), "share": "fleet", "grace": 4}
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(tmp_path / "broker", plain=True))
        mail = stack.enter_context(MailServer())
        mail.start()
        hook = stack.enter_context(_webhook())
        files = [collector_file(tmp_path, broker.keys(), place, f"{n}.toml") for n in "ab"]
        for file in files:
            keys = {"urls": [mail.url()], "settle": 0.001}
            outputs = toml("outputs.notify", keys) + toml("outputs.webhook", {"url": hook.url})
            file.write_text(file.read_text() + outputs)
        station = tmp_path / "car-7.toml"
        station.write_text(
            toml("instruments.bedside", {"driver": "simulator"})
            + toml("outputs.mqtt", broker.keys(status_every=1))
        )

        def told(count):
            saved = "SELECT count(*) FROM railnoised.alert_cursors WHERE cursor LIKE %s"
            wait_for(lambda: len(mail.mails) >= count, what="a message")
            state = f'%"waiting": []%"raised": {"true" if count % 2 else "false"}%'
            if count % 2:
                wait_for(lambda: query(place["postgres"], saved, [state]) == [(1,)])

        first = stack.enter_context(collecting(files[0], "--name", "a"))
        wait_for(lambda: query(place["postgres"], "SELECT 1 FROM railnoised.alert_cursors"))
        stack.enter_context(collecting(files[1], "--name", "b"))
        logger = stack.enter_context(daemon(station))
        wait_for(lambda: query(place["postgres"], "SELECT 1 FROM railnoised.fleet WHERE heard"))
        logger.send_signal(signal.SIGSTOP)
        try:
            told(1)
            first.kill()
        finally:
            logger.send_signal(signal.SIGCONT)
        told(2)
        logger.kill()
        told(3)
        assert cli("fleet", files[0], "--test-outputs").exit_code == 0
    assert (hook.bodies[0]["station"], hook.bodies[0]["key"]) == ("car-7", "offline:car-7")
    beginnings = [
        "ALERT at car-7: It has gone silent",
        "Cleared at car-7: It is heard from again.",
        "ALERT at car-7: It is offline",
        "Test from the collector",
    ]
    assert [body[: len(b)] for body, b in zip(mail.bodies(), beginnings, strict=True)] == beginnings


def test_a_lost_broker_is_one_alert_which_waits_for_the_mail_server(tmp_path):
    place = {"records": str(tmp_path / "stations"), "grace": 0.5}
    bench = Bench(tmp_path, place)
    bench.give([status(name, status_every=3600) for name in "abc"])
    with Mosquitto(tmp_path / "broker", plain=True) as broker, MailServer() as mail:
        file = collector_file(tmp_path, broker.keys(), place)
        keys = {"urls": [mail.url()], "retry": 0.2}
        file.write_text(file.read_text() + toml("outputs.notify", keys))
        with collecting(file) as process:
            broker.stop()
            wait_for(lambda: "is not delivering" in process.log.read_text())
            mail.start()
            wait_for(mail.bodies)
            broker.start()
            wait_for(lambda: len(mail.mails) >= 2)  # a slow start is an outage too
    assert all(" at the collector: " in each for each in mail.bodies())
    assert mail.bodies()[0].startswith(
        "ALERT at the collector: No station can be heard. The broker"
    )
    assert mail.bodies()[1].startswith("Cleared at the collector: Stations can be heard again.")


@pytest.mark.parametrize(
    ("age", "online", "offline_for", "listening_for", "alerts"),
    [
        (80, True, 0, 999, False),  # a status is sent every minute
        (91, True, 0, 999, True),
        (20, False, 20, 999, False),  # a restart
        (31, False, 31, 999, True),
        (90, False, 0, 999, True),  # the broker has given up on it
        (9999, True, 0, 30, False),  # the collector itself was away
    ],
)
def test_when_a_station_is_lost_by_default(age, online, offline_for, listening_for, alerts):
    now, conditions = time.time(), Conditions(30)
    standing = SyncState(status=Status.decode(status("a").payload), online=online)
    fleet = [Health(CollectedStation("a", now - age, standing, {}), now, 30)]
    for clock in (1000 - offline_for, 1000):
        found = list(conditions.of_stations(fleet, Hearing(1000 - listening_for, None), clock))
    assert any(each.problem for each in found) == alerts


@only_postgres
def test_the_journal_has_one_holder_and_outlasts_a_lost_connection(bench):
    def cut_off():
        query(
            bench.place["postgres"],
            "SELECT pg_terminate_backend(pid, 30000) FROM pg_locks WHERE locktype = 'advisory'",
        )

    def alert(key):
        return [Event("alert", 1, "Lost.", data={"key": key})]

    first = bench.store.journal()
    assert bench.store.journal() is None
    cut_off()
    first.add(alert("a"))
    first.save("output", 7)
    assert first.renew()
    cut_off()
    second = bench.store.journal()
    assert list(second.standing()) == ["a"]
    assert not first.renew()
    second.add(alert("b"))
    second.close()
    assert not first.renew(), "it does not know of b"
    first.close()


@only_postgres
def test_a_database_that_hangs_is_told_of(bench, monkeypatch):
    import psycopg

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    options = read_settings(bench.file).collector.model_copy(update={"grace": 0.6})
    with web_server() as web, psycopg.connect(bench.place["postgres"]) as blocker:
        outputs = load_outputs({"notify": {"urls": [web.url]}}, bench.file)
        watcher = monitor.Monitor(options, outputs, lambda: Hearing(0, None), print)
        with closing(watcher):
            blocker.execute("LOCK railnoised.stations")
            watcher.start()
            waiting = "SELECT 1 FROM pg_locks WHERE NOT granted"
            wait_for(lambda: query(bench.place["postgres"], waiting))
            with monkeypatch.context() as hurried:
                hurried.setattr(monitor, "_HUNG_AFTER", 0)
                wait_for(web.messages)
            blocker.rollback()
            wait_for(lambda: len(web.posts) > 1)
    assert [each.partition(" (")[0] for each in web.messages()] == [
        "ALERT at the collector: PostgreSQL does not answer, so no station is being watched.",
        "Cleared at the collector: Its store can be used again.",
    ]
