import subprocess
import tomllib
from contextlib import contextmanager

import pytest

from railnoised import Flag, RecordWriter, Series
from railnoised.plugin.registry import Registry
from railnoised.testing import take
from railnoised_drivers.nti_xl2.driver import Xl2
from tests.support import COMMAND, cli, refusal


@contextmanager
def emulating(*arguments):
    words = [*COMMAND, "emulate", *map(str, arguments)]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()
        assert process.wait(30) == 0, process.stderr.read()


def test_a_level_file_is_played_in_a_loop_and_the_port_removed_at_the_end(tmp_path):
    rows = [f"2025-03-22T00:00:0{second}Z,{50.5 + second}" for second in range(3)]
    (tmp_path / "levels.csv").write_text("\n".join(["time,LAeq", *rows]))
    arguments = ("--play", tmp_path / "levels.csv", "--loop", "--port", tmp_path / "xl2")
    with emulating("nti-xl2", *arguments) as port:
        assert port == str(tmp_path / "xl2")
        assert take(Xl2(port=port), 5).values("LAeq") == [50.5, 51.5, 52.5, 50.5, 51.5]
    assert not (tmp_path / "xl2").is_symlink()


def test_a_record_is_played_with_its_flags_gaps_and_long_rows(tmp_path):
    starts, levels = [1000, 1001, 1004], {"LAeq": [50, 130, 60]}
    with RecordWriter(tmp_path / "r.db") as writer:
        writer.append("mast", Series.of([1000], 1, {"wind_speed": [3]}))
        writer.append("bedside", Series.of(starts, [1, 1, 2], levels, flags=[0, Flag.OVERLOAD, 0]))
    with emulating("nti-xl2", "--play", tmp_path / "r.db", "--port", "tcp") as port:
        readings = take(Xl2(port=port), 4).readings
    assert [each.values["LAeq"] for each in readings] == [50, 130, 60, 60]
    assert [each.flags for each in readings] == [0, Flag.OVERLOAD, 0, 0]


@pytest.mark.parametrize(
    "driver", ["modbus", "scpi", "serial-line", "benetech-gm1356", "uni-t-ut353bt"]
)
def test_the_station_entry_that_it_prints_is_valid(driver):
    result = cli("emulate", driver, "--for", "0.01s")
    keys = tomllib.loads(result.stderr.partition("\n")[2])["instruments"]["emulated"]
    assert (
        Registry().load("driver", keys.pop("driver")).parse(keys, "").port == result.stdout.strip()
    )


def test_bad_input_is_refused(tmp_path):
    (tmp_path / "levels.csv").write_text(
        "time,LAeq\n2025-03-22T00:00:00Z,50\n2025-03-22T00:00:01Z,51"
    )
    assert "needs wind_speed" in refusal("emulate", "nmea-wind", "--play", tmp_path / "levels.csv")
    assert "did you mean 'nti-xl2'?" in refusal("emulate", "xl2-nti-xl2")
    assert "has no emulator" in refusal("emulate", "simulator")
    assert "--play" in refusal("emulate", "nti-xl2", "--loop")
    assert "pseudo-terminal" in refusal("emulate", "uni-t-ut353bt", "--port", tmp_path / "meter")
    assert "65535" in refusal("emulate", "nti-xl2", "--port", "70000")
    assert "choose another port" in refusal("emulate", "nti-xl2", "--port", tmp_path / "no/folder")
