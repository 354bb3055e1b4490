"""The real daemon process, reading emulators over pseudo-terminals and loopback ports."""

import itertools
import math
from contextlib import ExitStack

import numpy as np

from railnoised import Flag, Reading, Record
from railnoised.cli.toml_text import entry
from railnoised.plugin.registry import Registry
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


def count(folder, name):
    return len(stored(folder).get(name, ()))


def log_meter_and_mast(folder):
    folder.mkdir()
    levels = (
        Reading({"LAeq": 40.25 + n, "LCpeak": 70.5 + n, "LZeq_1000": 30.75 + n}, flags=Flag(n == 2))
        for n in itertools.count()
    )
    winds = ({"wind_speed": 1.25 + n, "wind_direction": 10.5 + n} for n in itertools.count())
    with Xl2Emulator(levels) as meter, NmeaEmulator(winds) as mast:
        entries = {
            "bedside": ("nti-xl2", {"port": meter.port, "bands": True}),
            "mast": ("nmea-wind", mast.options()),
        }
        with daemon(station(folder, entries)):
            wait_for(lambda: count(folder, "bedside") >= 4)
    return meter, mast


def is_steady(emulator):
    times = [row.time for row in emulator.sent]
    return all(abs(step - 1) < 0.2 for step in np.diff(times)) and times[0] % 1 < 0.5


def test_it_stores_exactly_what_the_xl2_and_the_anemometer_sent_on_shared_seconds(tmp_path):
    for attempt in "12345":  # a machine that stalls does not send a row a second
        meter, mast = log_meter_and_mast(tmp_path / attempt)
        if is_steady(meter) and is_steady(mast):
            break
    bedside, wind = stored(tmp_path / attempt)["bedside"], stored(tmp_path / attempt)["mast"]

    for series, emulator in ((bedside, meter), (wind, mast)):
        assert 4 <= len(series) <= len(emulator.sent)
        for name in emulator.sent[0].values:
            assert list(series[name]) == [row.values[name] for row in emulator.sent][: len(series)]
        assert all(series.start % 1 == 0)
    assert list(np.flatnonzero(bedside.flagged(Flag.OVERLOAD))) == [2]
    # The meter is asked just after its second has ended; the anemometer speaks within its own.
    assert list(bedside.start) == [math.floor(row.time) - 1 for row in meter.sent][: len(bedside)]
    assert list(wind.start) == [math.floor(row.time) for row in mast.sent][: len(wind)]
    assert set(bedside.start) <= set(wind.start)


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


def test_it_logs_from_every_drivers_emulator_at_once(tmp_path):
    kinds = {offer.name: offer.load().emulator() for offer in Registry().offers("driver")}
    with ExitStack() as stack:
        emulators = {name: stack.enter_context(kind()) for name, kind in kinds.items() if kind}
        assert len(emulators) >= 12
        entries = {name: (name, each.options()) for name, each in emulators.items()}
        with daemon(station(tmp_path, entries)) as process:
            wait_for(lambda: all(len(stored(tmp_path).get(name, ())) >= 3 for name in emulators))
    assert process.returncode == 0
    for name, series in stored(tmp_path).items():
        compared = [each for each in emulators[name].quantities if each in series.values]
        assert compared, name
        for quantity in compared:
            sent = [row.values[quantity] for row in emulators[name].sent]
            values = series.having(quantity)[quantity]
            assert min(sent) - 0.06 <= min(values) <= max(values) <= max(sent) + 0.06, name
