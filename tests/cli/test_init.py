import re
import tomllib

import pytest

from railnoised.cli.station import discovery
from railnoised.commands import load_station
from railnoised.links.ports import SerialPort
from railnoised.plugin.registry import Registry
from tests.support import cli, refusal

XL2 = {"usb_id": "1a2b:0004", "maker": "NTi Audio", "product": "XL2"}


@pytest.fixture
def plugged(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    present = []
    monkeypatch.setattr(discovery, "serial_ports", lambda: present)
    monkeypatch.setattr(discovery, "hid_devices", list)
    return present


def test_known_instruments_get_entries_and_others_get_comments(plugged, tmp_path):
    plugged += [
        SerialPort(device="/dev/ttyACM0", serial="A", **XL2),
        SerialPort(device="/dev/ttyACM1", serial="B", **XL2),
        SerialPort(device="/dev/ttyACM2", usb_id="ffff:0001", product="NSRT_mk4_Dev"),
        SerialPort(device="/dev/ttyUSB0", usb_id="0403:6001", product="x\n[outputs.y]\x1b[2J"),
    ]
    result = cli("init")
    assert "/dev/ttyACM0  NTi Audio XL2 serial A (USB 1a2b:0004)  nti-xl2" in result.stdout
    assert "\x1b" not in result.stdout
    station = load_station(tmp_path / "station.toml")
    assert {name: (part.kind, part.plugin.port) for name, part in station.instruments.items()} == {
        "nti-xl2": ("nti-xl2", "/dev/ttyACM0"),
        "nti-xl2-2": ("nti-xl2", "/dev/ttyACM1"),
        "convergence-nsrt": ("convergence-nsrt", "/dev/ttyACM2"),
    }
    assert not station.outputs
    assert '#port = "/dev/ttyUSB0"' in station.path.read_text()


def test_the_commented_keys_are_valid_and_are_the_defaults(plugged, tmp_path):
    plugged.append(SerialPort(device="/dev/ttyACM0", **XL2))
    cli("init", 'bunk "3".toml', "--driver", "simulator")
    path = tmp_path / 'bunk "3".toml'
    before = load_station(path)
    path.write_text(re.sub(r"(?m)^#(\[.*|\w+ = .+)$", r"\1", path.read_text()))
    after = load_station(path)
    assert (after.name, after.record.name) == ('bunk "3"', 'bunk "3".db')
    for name, part in before.instruments.items():
        assert after.instruments[name].plugin.model_dump() == part.plugin.model_dump()
    assert (len(after.instruments), len(after.watches), list(after.outputs)) == (
        2,
        1,
        ["notify", "mqtt"],
    )


def test_every_drivers_defaults_can_be_written(plugged, tmp_path):
    names = [offer.name for offer in Registry().offers("driver")]
    assert cli("init", *(f"--driver={name}" for name in names)).exit_code == 0
    text = re.sub(r"(?m)^#(\[.*|\w+ = .+)$", r"\1", (tmp_path / "station.toml").read_text())
    assert list(tomllib.loads(text)["instruments"]) == names


def test_without_instruments_it_says_so_and_writes_an_example(plugged, tmp_path):
    result = cli("init")
    assert result.stdout == "No ports were found.\n"
    assert "#[instruments.meter]" in (tmp_path / "station.toml").read_text()


def test_an_existing_file_is_kept(plugged, tmp_path):
    (tmp_path / "station.toml").write_text("kept")
    result = cli("init")
    assert (result.exit_code, (tmp_path / "station.toml").read_text()) == (2, "kept")
    assert "left alone" in result.stderr


def test_an_unknown_driver_is_refused(plugged, tmp_path):
    assert "did you mean 'nti-xl2'?" in refusal("init", "--driver", "nti-xl")
    assert not (tmp_path / "station.toml").exists()
