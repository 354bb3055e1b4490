"""`railnoised status` and its exit status."""

import signal

import pytest

from railnoised import Event
from railnoised.daemon.alert_conditions import of_disk
from railnoised.record.writer import RecordWriter
from tests.daemon.counting import Station
from tests.support import cli, cli_json, daemon, refusal, wait_for


def test_a_station_through_health_a_low_disk_a_freeze_and_a_crash(tmp_path):
    watch = '[[watch]]\nrule = "exposure"\ninstrument = "meter"'
    station = Station(tmp_path, watch, tuned={"service.SLOW_CHECKS_EVERY": 3})
    with daemon(station.file, env=station.env) as process:
        wait_for(lambda: station.status()["watches"][0]["finding"])
        running, shown = station.status(), cli("status", station.record)
        assert shown.exit_code == 0
        assert shown.stdout.startswith("station: healthy\n")
        assert "meter: logging" in shown.stdout
        assert "inconclusive" not in shown.stdout
        assert (running["pid"], running["problems"]) == (process.pid, [])
        assert running["instruments"][0]["identity"] == "Test counter"

        station.file.write_text(station.file.read_text().replace("days = 0", "days = 1e12"))
        process.send_signal(signal.SIGHUP)
        wait_for(lambda: station.alerts() == ["disk"])
        assert cli("status", station.record).exit_code == 1

        process.send_signal(signal.SIGSTOP)
        assert "did not answer" in station.status()["problems"][0]
        process.kill()
        process.wait()

    dead = station.status()
    assert cli("status", station.record, "--json").exit_code == 1
    assert list(dead) == list(running)
    assert not dead["running"]
    assert "did not stop cleanly, or this is a copy" in dead["problems"][0]
    assert dead["instruments"][0]["state"] == "stopped"
    assert dead["watches"][0]["finding"]["verdict"] == "inconclusive"
    # The dead daemon's socket is still there.
    assert cli("mark", station.record, "note", "--note", "found dead").exit_code == 0


@pytest.mark.parametrize(
    ("kinds", "state", "sentence"),
    [
        ([], {}, "No daemon is logging to this record."),
        (["start", "stop"], {}, "it stopped at 1970-01-01 00:01:00"),
        (["start"], {"collector": {}}, "This is a collected record"),
    ],
)
def test_a_record_without_a_daemon_says_why(tmp_path, kinds, state, sentence):
    with RecordWriter(tmp_path / "night.db") as writer:
        for kind in kinds:
            writer.add_event(Event(kind, 60))
        for key, value in state.items():
            writer.save_state(key, value)
    (problem,) = cli_json("status", tmp_path / "night.db")["problems"]
    assert sentence in problem


def test_what_is_no_record_is_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("Not a record.")
    assert "does not exist" in refusal("status", tmp_path / "night.db")
    assert "not a railnoised record" in refusal("status", tmp_path / "notes.txt")


def test_the_disk_alert_does_not_come_and_go_at_its_threshold():
    assert of_disk(10**9, 13.9, 14, raised=False).problem
    assert not of_disk(10**9, 14.1, 14, raised=False).problem
    assert of_disk(10**9, 14.1, 14, raised=True).problem
    assert not of_disk(10**9, 16, 14, raised=True).problem
    assert of_disk(10**6, None, 0, raised=False).problem
