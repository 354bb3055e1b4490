"""A station whose instruments give a known level for each second, however loaded the machine."""

import math
import resource
import time
from textwrap import dedent

import numpy as np

from railnoised.record.connection import is_record
from railnoised.record.reader import Record
from railnoised.record.verifying import verify
from tests.daemon.plugins import installed
from tests.support import cli_json, wait_for

_COUNTER = '''
from importlib import import_module

class Counter(Driver):
    """Gives the seconds since the last multiple of 50 as decibels above `base`."""

    base: float = 30

    async def readings(self, session):
        yield Identity(maker="Test", model="counter")
        second = int(time.time())
        while True:
            await asyncio.sleep(second + 1.01 - time.time())
            yield Reading({"LAeq": self.base + second % 50}, duration=1.0, time=second)
            second += 1

for place, value in TUNED.items():
    module, name = place.rsplit(".", 1)
    daemon_module = import_module(f"railnoised.daemon.{module}")
    assert hasattr(daemon_module, name)
    setattr(daemon_module, name, value)
'''


class Station:
    """`tuned` shortens the daemon's long waits, as in {"storage.writer_thread.SEAL_EVERY": 2}."""

    def __init__(self, folder, more="", *, settings="", tuned=None, source="", **offers):
        folder.mkdir(parents=True, exist_ok=True)
        self.file, self.record = folder / "station.toml", folder / "station.db"
        source = f"TUNED = {tuned or {}!r}\n{_COUNTER}\n{dedent(source)}"
        offers["drivers"] = {"counter": "Counter", **offers.get("drivers", {})}
        self.env = installed(folder, source, **offers)
        self.write(more, settings=settings)

    def write(self, more="", *, settings=""):
        self.file.write_text(
            f'[station]\ntimezone = "UTC"\nlow_disk_days = 0\n{settings}\n'
            f'[instruments.meter]\ndriver = "counter"\n{dedent(more)}'
        )

    def end(self, instrument="meter"):
        """The end of the last stored row."""
        if not self.record.exists() or not is_record(self.record):
            return 0  # it is being created
        with Record(self.record) as record:
            extent = instrument in record.instruments() and record.extent(instrument)
        return extent.end if extent else 0

    def wait_for_rows(self, instrument="meter"):
        """Wait until the second that is running is stored."""
        now = time.time()
        wait_for(lambda: self.end(instrument) > now, what=f"rows of {instrument}")

    def events(self, *kinds):
        with Record(self.record) as record:
            return record.events(kinds=kinds)

    def status(self):
        return cli_json("status", self.record)

    def alerts(self):
        return [alert["type"] for alert in self.status()["alerts"]]


def seconds(path, instrument="meter"):
    """The stored seconds, once the record has verified and each level is found to be right."""
    assert not verify(path, None, lambda share: None).damage
    with Record(path) as record:
        rows = record.series(instrument)
    np.testing.assert_array_equal(rows["LAeq"], 30 + rows.start % 50)
    return [int(start) for start in rows.start]


def unbroken(stored):
    return bool(stored) and stored == list(range(stored[0], stored[-1] + 1))


def limit_files(process, size=math.inf):
    """Fail every write beyond this offset in any file, as a full disk would."""
    soft = resource.RLIM_INFINITY if size == math.inf else size
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (soft, resource.RLIM_INFINITY))
