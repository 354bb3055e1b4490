import os

import pytest

from railnoised import InstrumentError
from railnoised.links import ports, serial_port
from railnoised.links.factory import open_link
from railnoised.links.ports import DeviceTracker, SerialPort


def adapter(device, serial="", socket="1-1"):
    return SerialPort(device=str(device), usb_id="0403:6001", serial=serial, location=socket)


@pytest.fixture
def plugged(monkeypatch):
    present = []
    monkeypatch.setattr(ports, "serial_ports", lambda: present)
    return present


async def test_a_replugged_instrument_is_read_under_its_new_name(plugged, monkeypatch):
    monkeypatch.setattr(serial_port, "_devices", DeviceTracker())
    old, new = os.openpty(), os.openpty()
    name = os.ttyname(old[1])
    plugged[:] = [adapter(name, "A")]
    await (await open_link(name)).close()
    plugged[:] = [adapter(os.ttyname(new[1]), "A", socket="1-2")]
    link = await open_link(name)
    os.write(new[0], b"found\n")
    assert await link.read_until(timeout=30) == b"found\n"
    await link.close()
    for descriptor in old + new:
        os.close(descriptor)


@pytest.mark.parametrize("serials", [("A", "B"), ("", "")])
def test_two_instruments_that_swap_names_keep_their_places(plugged, serials):
    where, names = DeviceTracker(), ["/dev/ttyUSB0", "/dev/ttyUSB1"]
    plugged[:] = map(adapter, names, serials, ["1-1", "1-2"])
    assert list(map(where.device, names)) == names
    plugged[:] = map(adapter, reversed(names), serials, ["1-1", "1-2"])
    assert list(map(where.device, names)) == names[::-1]


def test_one_instrument_is_not_read_in_place_of_another(plugged):
    where = DeviceTracker()
    plugged[:] = [adapter("/dev/ttyUSB0", "A"), adapter("/dev/ttyUSB1", "B")]
    where.device("/dev/ttyUSB0"), where.device("/dev/ttyUSB1")
    plugged[:] = [adapter("/dev/ttyUSB0", "B")]
    with pytest.raises(InstrumentError, match="is now the instrument that was on /dev/ttyUSB1"):
        where.device("/dev/ttyUSB0")


def test_a_replacement_on_the_same_port_is_accepted_and_then_followed(plugged):
    where = DeviceTracker()
    for serial in "AC":
        plugged[:] = [adapter("/dev/ttyUSB0", serial)]
        assert where.device("/dev/ttyUSB0") == "/dev/ttyUSB0"
    plugged[:] = [adapter("/dev/ttyUSB3", "C")]
    assert where.device("/dev/ttyUSB0") == "/dev/ttyUSB3"


def test_adapters_that_share_a_serial_number_are_told_apart_by_socket(plugged):
    where, names = DeviceTracker(), ["/dev/ttyUSB0", "/dev/ttyUSB1"]
    plugged[:] = map(adapter, names, ["0001"] * 2, ["1-1", "1-2"])
    assert list(map(where.device, names)) == names
    del plugged[0]
    assert list(map(where.device, names)) == names


def test_a_name_made_by_udev_means_what_udev_says(plugged, tmp_path):
    where, alias = DeviceTracker(), tmp_path / "by-path"
    alias.symlink_to(tmp_path / "tty0")
    plugged[:] = [adapter(tmp_path / "tty0", "A")]
    where.device(str(alias))
    plugged[:] = [adapter(tmp_path / "tty0", "B"), adapter(tmp_path / "tty1", "A", "1-2")]
    assert where.device(str(alias)) == str(alias)
    alias.unlink()
    del plugged[0]
    assert where.device(str(alias)) == str(alias)


@pytest.mark.parametrize(
    ("serial", "folder"), [("A", "by-id"), ("", "by-path"), ("0001", "by-path")]
)
def test_the_stable_name_is_by_id_only_with_a_serial_number(tmp_path, monkeypatch, serial, folder):
    monkeypatch.setattr(ports, "_ALIASES", tmp_path)
    for each in ("by-id", "by-path"):
        (tmp_path / each).mkdir()
        (tmp_path / each / "usb").symlink_to("../tty0")
    assert adapter(tmp_path / "tty0", serial).stable_path() == str(tmp_path / folder / "usb")
    assert adapter(tmp_path / "tty1", serial).stable_path() == str(tmp_path / "tty1")
