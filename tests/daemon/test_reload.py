"""SIGHUP."""

import signal

from railnoised.record.reader import Record
from tests.daemon.counting import Station, seconds, unbroken
from tests.support import cli, daemon, wait_for

BEFORE = """
    [instruments.changed]
    driver = "counter"
    [instruments.removed]
    driver = "absent"
    deadline = 1
    [outputs.kept]
    output = "starter"
"""
AFTER = """
    [instruments.changed]
    driver = "counter"
    base = 30.5
    [instruments.added]
    driver = "counter"
    [outputs.kept]
    output = "starter"
"""
PLUGINS = """
    class Absent(Driver):
        async def readings(self, session):
            raise InstrumentError("It is not plugged in.")
            yield

    class Starter(Output):
        async def run(self, feed):
            await feed.add_event(Event("output-began", time.time()))
            await asyncio.Event().wait()
"""


def test_a_reload_touches_only_what_changed_and_a_bad_file_touches_nothing(tmp_path):
    station = Station(
        tmp_path,
        BEFORE,
        source=PLUGINS,
        drivers={"absent": "Absent"},
        outputs={"starter": "Starter"},
    )

    def refused(reason):
        process.send_signal(signal.SIGHUP)
        wait_for(lambda: reason in " ".join(station.status()["problems"]), what=reason)
        assert cli("status", station.record).exit_code == 1

    with daemon(station.file, env=station.env) as process:
        wait_for(lambda: station.alerts() == ["silent"])
        station.wait_for_rows("changed")

        station.file.write_text("[instruments.meter\n")
        refused("line 1")
        station.write('[instruments.typo]\ndriver = "countre"')
        refused("did you mean 'counter'?")
        station.write(settings='record = "other.db"')
        refused("needs a restart")
        station.file.unlink()
        refused("No such file")
        assert len(station.status()["instruments"]) == 3
        assert not station.events("reload")

        station.write(AFTER, settings='name = "renamed"')
        for _ in range(3):
            process.send_signal(signal.SIGHUP)
        wait_for(lambda: station.events("reload"))
        station.wait_for_rows("added")
        station.wait_for_rows("changed")
        status = station.status()
        assert (status["station"], status["problems"], status["alerts"]) == ("renamed", [], [])
        assert [each["name"] for each in status["instruments"]] == ["meter", "changed", "added"]

    assert unbroken(seconds(station.record))
    assert unbroken(seconds(station.record, "added"))
    assert len(station.events("output-began")) == 1
    assert station.events("alert-cleared")[0].message == "removed is no longer in the station file."
    with Record(station.record) as record:
        assert record.name == "renamed"
        assert len(record.identities("meter")) == 1
        levels = record.series("changed")["LAeq"]
    assert (levels[0] % 1, levels[-1] % 1) == (0, 0.5)
