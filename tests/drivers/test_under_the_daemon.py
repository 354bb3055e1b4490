"""The real daemon process, reading emulators over pseudo-terminals and loopback ports."""

import itertools
import math
from contextlib import ExitStack

import numpy as np
import pytest

from railnoised import Flag, Reading, Record
from railnoised.cli.instrument_entry import entry
from railnoised.plugin.registry import Registry
from railnoised.testing.default_signal import endless_rows
from railnoised_drivers.nmea_wind.emulator import NmeaEmulator
from railnoised_drivers.nti_xl2.emulator import Xl2Emulator
from tests.support import daemon, wait_for


def station(folder, entries):
    lines = [line for name, (kind, keys) in entries.items() for line in entry(name, kind, keys)]
    (folder / "station.toml").write_text("\n".join(lines))
    return folder / "station.toml"


def stored(folder):
    with Record(folder / "station.db") as record:
        return {name: record.series(name) for name in record.instruments()}


def on_time(emulator, by):
    """By second, the rows that were sent within `by` s of its start, as their neighbors were.

    A machine that stalls does not send a row a second, and nothing exact is known of those rows.
    """
    rows, found = list(emulator.sent), {}
    for number, row in enumerate(rows[:-1]):
        times = np.array([each.time for each in rows[max(number - 1, 0) : number + 2]])
        if all(times % 1 < by) and all(np.diff(times // 1) == 1):
            found[math.floor(row.time)] = row
    return found


def test_it_stores_exactly_what_the_xl2_and_the_anemometer_sent_on_shared_seconds(tmp_path):
    levels = (
        Reading(
            {"LAeq": 40.25 + n, "LCpeak": 70.5 + n, "LZeq_1000": 30.75 + n}, flags=Flag(n % 3 == 2)
        )
        for n in itertools.count()
    )
    winds = ({"wind_speed": 1.25 + n, "wind_direction": 10.5 + n} for n in itertools.count())

    def shared_seconds():
        # The meter is asked just after its second has ended; the anemometer speaks within its own.
        asked, spoken = on_time(meter, 0.2), on_time(mast, 0.5)
        return {t: (asked[t + 1], row) for t, row in spoken.items() if t + 1 in asked}

    with Xl2Emulator(levels) as meter, NmeaEmulator(winds) as mast:
        entries = {
            "bedside": ("nti-xl2", {"port": meter.port, "bands": True}),
            "mast": ("nmea-wind", mast.options()),
        }
        with daemon(station(tmp_path, entries)):
            wait_for(lambda: len(shared_seconds()) >= 4)
            expected = shared_seconds()
            wait_for(lambda: min(s.end[-1] for s in stored(tmp_path).values()) > max(expected))
    bedside, wind = stored(tmp_path)["bedside"], stored(tmp_path)["mast"]

    assert len(bedside) <= len(meter.sent) and len(wind) <= len(mast.sent)
    for second, rows in expected.items():
        for series, row in zip((bedside, wind), rows, strict=True):
            (index,) = np.flatnonzero(series.start == second)
            assert {name: series[name][index] for name in row.values} == row.values
            assert series.flagged(Flag.OVERLOAD)[index] == (Flag.OVERLOAD in row.flags)


def test_a_replugged_meter_with_another_serial_number_is_recorded_as_such(tmp_path):
    with (
        Xl2Emulator() as meter,
        daemon(station(tmp_path, {"bedside": ("nti-xl2", meter.options())})),
    ):
        wait_for(lambda: meter.sent)
        meter.unplug()
        meter.state["*IDN"] = "NTiAudio,XL2,SPARE,FW4.80"
        meter.plug_in()
        with Record(tmp_path / "station.db") as record:
            wait_for(lambda: len(record.identities("bedside")) > 1)
            serials = [each.identity.serial for each in record.identities("bedside")]
    assert serials == ["EMULATED", "SPARE"]


def steady_row(kind, number):
    """Values that no stall can change, and that differ from one instrument to the next."""
    row = next(endless_rows(kind.quantities))
    special = {"rain": 0, "beam_broken": 0, "hvac_running": 1}
    special["wind_direction"] = 200 + number  # in whole degrees
    return {name: special.get(name, round(value + number / 5, 1)) for name, value in row.items()}


def test_it_logs_from_every_drivers_emulator_at_once(tmp_path):
    kinds = {offer.name: offer.load().emulator() for offer in Registry().offers("driver")}
    with ExitStack() as stack:
        rows = {name: steady_row(kind, n) for n, (name, kind) in enumerate(kinds.items()) if kind}
        emulators = {
            name: stack.enter_context(kinds[name](itertools.repeat(row)))
            for name, row in rows.items()
        }
        assert len(emulators) >= 12
        entries = {name: (name, each.options()) for name, each in emulators.items()}
        with daemon(station(tmp_path, entries)) as process:
            wait_for(lambda: all(len(stored(tmp_path).get(name, ())) >= 3 for name in emulators))
    assert process.returncode == 0
    for name, series in stored(tmp_path).items():
        compared = [each for each in emulators[name].quantities if each in series.values]
        assert compared, name
        for quantity in compared:
            values = series.having(quantity)[quantity]
            assert values == pytest.approx(rows[name][quantity], abs=0.051), (name, quantity)
