"""The unit in contrib/systemd, and what the daemon tells systemd."""

import json
import re
import select
import socket
import subprocess
import sys

import pytest

from railnoised.daemon.systemd import notify
from tests.daemon.counting import Station, seconds, unbroken
from tests.support import ROOT, daemon, program, wait_for

UNIT = (ROOT / "contrib/systemd/railnoised.service").read_text()


def analyze(*arguments):
    command = [program("systemd-analyze", "systemd"), *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def setting(name):
    return " ".join(re.findall(rf"^{name}=(.*)$", UNIT, re.MULTILINE))


@pytest.fixture
def unit(tmp_path):
    path = tmp_path / "railnoised.service"
    # Only the programs' paths differ from the unit as shipped: systemd wants them to exist.
    path.write_text(re.sub(r"(?m)^(Exec\w+)=\S+", rf"\1={sys.executable}", UNIT))
    return path


def test_systemd_finds_nothing_wrong_with_the_unit(unit):
    result = analyze("verify", unit)
    assert result.returncode == 0, result.stderr
    assert "railnoised" not in result.stdout + result.stderr


def test_the_unit_is_hardened_as_far_as_instruments_allow(unit):
    result = analyze("security", "--offline=true", "--threshold=30", "--json=short", unit)
    assert result.returncode == 0, result.stderr
    checks = {each["json_field"]: each["set"] for each in json.loads(result.stdout)}
    assert checks["UserOrDynamicUser"]
    assert checks["CapabilityBoundingSet_CAP_SYS_TIME"]
    # Each of these would shut out the instruments or the question about the clock.
    assert not any(checks[name] for name in ("PrivateDevices", "DeviceAllow", "ProtectClock"))
    assert {"dialout", "audio"} <= set(setting("SupplementaryGroups").split())


def test_the_filter_lets_through_the_calls_of_the_daemon_and_its_instruments():
    def calls(name):
        if not name.startswith("@"):
            return {name}
        lines = analyze("syscall-filter", name).stdout.splitlines()[1:]
        members = [line.strip() for line in lines if line.strip() and "#" not in line]
        return set().union(*map(calls, members))

    allowed = set().union(*map(calls, setting("SystemCallFilter").split()))
    assert {
        "ioctl",
        "fsync",
        "fdatasync",
        "fchown",
        "chown",
        "adjtimex",
        "clock_adjtime",
    } <= allowed
    assert not {"clock_settime", "mount", "ptrace"} & allowed


def test_an_abstract_address_is_reached_and_a_dead_one_is_no_fault(monkeypatch, tmp_path):
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "gone"))
    notify("READY=1")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("")  # the kernel picks an abstract name
        monkeypatch.setenv("NOTIFY_SOCKET", "@" + manager.getsockname()[1:].decode())
        notify("READY=1")
        assert manager.recv(100, socket.MSG_DONTWAIT) == b"READY=1"


def test_the_watchdog_is_fed_only_while_writes_return(tmp_path, monkeypatch):
    station = Station(
        tmp_path,
        tuned={"service.HUNG_TURNS": 2},
        source="""
        import os
        from railnoised.record.writer import RecordWriter

        def append(*arguments, append=RecordWriter.append, **keywords):
            while os.path.exists("hung"):
                time.sleep(0.1)
            return append(*arguments, **keywords)

        RecordWriter.append = append
        """,
    )
    monkeypatch.chdir(tmp_path)  # for a short address
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("notify")
        manager.settimeout(60)
        with daemon(station.file, env=station.env | {"NOTIFY_SOCKET": "notify"}) as process:
            assert manager.recv(100) == b"READY=1"
            assert station.events("start")
            assert manager.recv(100) == b"WATCHDOG=1"

            (tmp_path / "hung").touch()
            wait_for(lambda: station.alerts() == ["storage"])
            assert "is not finishing" in station.status()["problems"][0]
            while select.select([manager], [], [], 0)[0]:
                manager.recv(100)
            assert not select.select([manager], [], [], 1.5)[0]
            (tmp_path / "hung").unlink()
            assert manager.recv(100) == b"WATCHDOG=1"

            process.terminate()
            while (message := manager.recv(100)) == b"WATCHDOG=1":
                pass
            assert message == b"STOPPING=1"
            assert process.wait(60) == 0
    assert unbroken(seconds(station.record))
