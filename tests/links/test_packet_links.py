"""USB HID and Bluetooth links. No test here touches this machine's own devices."""

import asyncio
import inspect
import os
import sys

import pytest
from bleak.exc import BleakError

from railnoised import InputError, InstrumentError, LinkTimeout
from railnoised.cli.station import discovery
from railnoised.commands import load_station
from railnoised.links import packets
from railnoised.links.factory import open_link
from railnoised.plugin.registry import Registry
from railnoised.testing import Emulator
from tests.links.stand_ins import HidHandle, Radio, Usb
from tests.support import ROOT, cli, refusal

GATT = {"notify": "ff02", "write": "FF01"}
HID = "hid:64BD:74E3"


class Twice(Emulator):
    """Returns each packet twice."""

    transport = "hid"

    async def talk(self, link):
        while True:
            packet = await link.read()
            await link.write(packet)
            await link.write(packet)


@pytest.fixture(autouse=True)
def usb(monkeypatch, tmp_path):
    return Usb(monkeypatch, tmp_path)


@pytest.fixture(autouse=True)
def radio(monkeypatch):
    return Radio(monkeypatch)


@pytest.fixture
def far_end():
    with Twice() as emulator:
        yield emulator


@pytest.fixture(params=["hid", "ble", "emulated"])
def port(request, usb, radio, far_end):
    usb.plug(far_end)
    return {"hid": HID, "ble": f"ble:{radio.add(far_end).lower()}"}.get(request.param, far_end.port)


async def test_packets_keep_their_bounds_and_a_timeout_loses_none(port, far_end):
    link, far_end.split = await open_link(port, **GATT), True
    with pytest.raises(LinkTimeout):
        await link.read(timeout=0.01)
    sent = [b"\0\1\2", bytes(range(256)), b"\n"]
    for packet in sent:
        await link.write(packet)
    assert [await link.read(timeout=30) for _ in range(6)] == [p for p in sent for _ in range(2)]
    await link.close()


async def test_a_lost_device_raises(port, far_end):
    link = await open_link(port, **GATT)
    await link.ask(b"hello\n", timeout=30)
    far_end.unplug()
    with pytest.raises(InstrumentError, match=r"switched off|was lost"):
        for _ in range(3):
            await link.read(timeout=30)
    await link.close()
    with pytest.raises(InstrumentError):
        await link.write(b"anyone?")


@pytest.mark.parametrize("port", ["hid", "ble"], indirect=True)
async def test_a_device_has_one_reader_at_a_time(port, radio):
    first = await open_link(port, **GATT)
    with pytest.raises(InstrumentError, match="in use by another station"):
        await open_link(port, **GATT)
    assert await first.ask(b"mine\n", timeout=30) == b"mine\n"
    await first.close()
    await (await open_link(port, **GATT)).close()
    assert not radio.connected


@pytest.mark.parametrize("port", ["hid", "ble"], indirect=True)
@pytest.mark.parametrize("turns", [1, 3, 8, 12])
async def test_being_canceled_while_opening_frees_the_device(port, turns):
    opening = asyncio.create_task(open_link(port, **GATT))
    for _ in range(turns):
        await asyncio.sleep(0)
    opening.cancel()
    (outcome,) = await asyncio.gather(opening, return_exceptions=True)
    if not isinstance(outcome, asyncio.CancelledError):
        await outcome.close()
    await (await open_link(port, **GATT)).close()


@pytest.mark.parametrize("port", ["ble"], indirect=True)
async def test_packets_that_nobody_reads_break_the_link_and_are_not_dropped(port, monkeypatch):
    monkeypatch.setattr(packets, "_MOST_WAITING", 2)
    link = await open_link(port, **GATT)
    for packet in (b"1", b"2", b"3"):
        link._arrived(packet)
    assert [await link.read(), await link.read()] == [b"1", b"2"]
    with pytest.raises(InstrumentError, match="faster than its driver reads"):
        await link.read()
    await link.close()


def test_the_stand_in_has_the_signatures_of_hidapi(monkeypatch):
    monkeypatch.undo()
    hid = pytest.importorskip("hid")
    for name in ("open_path", "write", "read", "close"):
        real, ours = (inspect.signature(getattr(each, name)) for each in (hid.device, HidHandle))
        assert list(real.parameters) == list(ours.parameters)
    assert all(
        f"'{key}'" in hid.enumerate.__doc__ for key in ("path", "usage_page", "serial_number")
    )


@pytest.mark.parametrize(("numbered", "given"), [(False, b"\0\xb3\1"), (True, b"\xb3\1")])
async def test_hidapi_is_given_a_report_number(usb, far_end, numbered, given):
    usb.plug(far_end)
    link = await open_link(HID, numbered_reports=numbered)
    await link.write(b"\xb3\1")
    assert (await link.read(timeout=30), usb.device.written) == (b"\xb3\1", [given])
    await link.close()


async def test_a_write_that_hidapi_only_answers_with_minus_one_raises(usb, far_end):
    usb.plug(far_end)
    usb.device.write = lambda self, buff: -1
    link = await open_link(HID)
    with pytest.raises(InstrumentError, match="unplugged"):
        await link.write(b"1")


async def test_twins_on_usb_are_never_guessed_between(usb, far_end):
    with pytest.raises(InstrumentError, match="is not plugged in"):
        await open_link(HID)
    usb.plug()
    usb.plug(far_end)
    usb.plug(far_end, serial="A7")
    ports = ["hid:64bd:74e3@1-1:1.0", "hid:64bd:74e3@1-2:1.0", "hid:64bd:74e3:A7"]
    with pytest.raises(InstrumentError, match=f"fits 3 devices; choose {' or '.join(ports)}"):
        await open_link(HID)
    for link in [await open_link(each) for each in ports[1:]]:
        await link.close()


async def test_a_device_that_this_user_may_not_open_names_the_udev_rules(usb, far_end, monkeypatch):
    usb.plug(far_end)
    far_end.unplug()
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(InstrumentError, match="udev rules"):
        await open_link(HID)


@pytest.mark.parametrize(
    ("offered", "response"), [("write-without-response", False), ("write", True)]
)
async def test_a_write_is_of_the_kind_that_the_device_offers(radio, far_end, offered, response):
    radio.write_properties = [offered]
    link = await open_link(f"ble:{radio.add(far_end)}", **GATT)
    await link.write(b"^")
    await link.close()
    assert radio.written == [("ff01", b"^", response)]


async def test_a_name_stays_with_its_first_device_and_twins_are_refused(radio, far_end):
    first = radio.add(far_end)
    await (await open_link("ble:UT353BT", **GATT)).close()
    radio.add(far_end, "Twin"), radio.add(far_end, "Twin"), radio.add(far_end)
    del radio.devices[first]
    with pytest.raises(InstrumentError, match=f"not found at {first}"):
        await open_link("ble:UT353BT", **GATT)
    with pytest.raises(InstrumentError, match="fits 2 devices; choose ble:"):
        await open_link("ble:Twin", **GATT)


async def test_two_meters_connect_at_once_and_one_left_connected_is_found(radio, far_end):
    addresses = [radio.add(far_end) for _ in range(3)]
    radio.connected.add(addresses[0])
    links = await asyncio.gather(*(open_link(f"ble:{each}", **GATT) for each in addresses))
    assert radio.connected == set(addresses)
    await asyncio.gather(*(link.close() for link in links))


async def test_each_bluetooth_fault_is_a_sentence(radio, far_end):
    port = f"ble:{radio.add(far_end)}"
    with pytest.raises(InstrumentError, match="has no characteristic abcd"):
        await open_link(port, notify="abcd")
    assert not radio.connected
    far_end.unplug()
    with pytest.raises(InstrumentError, match=r"Cannot connect to ble:.* \(no answer\)"):
        await open_link(port, **GATT)
    for radio.fault in (FileNotFoundError(2, "No such file"), BleakError("Radio is off.", 3)):
        with pytest.raises(InstrumentError, match=r"cannot be used \(.*(file|off)\); check"):
            await open_link(port, **GATT)


@pytest.mark.parametrize(
    ("port", "settings", "complaint"),
    [
        ("hid:64bd", {}, "hid:VENDOR:PRODUCT"),
        ("/dev/hidraw0", {}, "hid:VENDOR:PRODUCT"),
        ("64bd:74e3", {}, "hid:VENDOR:PRODUCT"),
        ("hid:tcp://127.0.0.1", {}, "tcp://HOST:PORT"),
        ("ble:", GATT, "ble:ADDRESS"),
        ("ble:C4:BE:84:12:34", GATT, "ble:ADDRESS"),
        ("C4:BE:84:12:34:56", GATT, "ble:ADDRESS"),
        ("ble:UT353BT", {}, "names no Bluetooth characteristic"),
        ("ble:UT353BT", {"notify": "0xff02"}, "give its UUID"),
    ],
)
async def test_a_mistyped_port_is_explained(port, settings, complaint):
    with pytest.raises(InputError, match=complaint):
        await open_link(port, **settings)


@pytest.mark.parametrize(
    ("driver", "library"), [("benetech-gm1356", "hidapi"), ("uni-t-ut353bt", "bleak")]
)
def test_a_missing_extra_gives_the_install_command(driver, library, monkeypatch, tmp_path):
    for module in ("hid", "hidraw", "bleak"):
        monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr(discovery, "serial_ports", list)
    path = tmp_path / "station.toml"
    assert "pip install hidapi" in cli("init", path, "--driver", driver).stderr
    assert f"pip install {library}" in refusal("check", path)
    assert "pip install bleak" in cli("init", tmp_path / "other.toml", "--bluetooth").stderr


def test_init_knows_the_meters_and_listens_only_when_asked(usb, radio, monkeypatch, tmp_path):
    monkeypatch.setattr(discovery, "serial_ports", list)
    usb.plug()
    usb.plug(usb_id=(0x046D, 0xC31C), page=1, product="Keyboard")
    usb.plug(usb_id=(0x1234, 0x0001), product="Other")
    address, lamp, _ = radio.add(), radio.add(name="Lamp\n[outputs.x]"), radio.add(name=None)
    assert cli("init", tmp_path / "a.toml").stdout.splitlines() == [
        "hid:64bd:74e3  Meter (USB 64bd:74e3)  benetech-gm1356",
        "hid:1234:0001  Other (USB 1234:0001)  not recognized",
    ]
    assert cli("init", tmp_path / "b.toml", "--bluetooth").stdout.count("ble:") == 2
    station = load_station(tmp_path / "b.toml")
    assert {name: part.plugin.port for name, part in station.instruments.items()} == {
        "benetech-gm1356": "hid:64bd:74e3",
        "uni-t-ut353bt": f"ble:{address}",
    }
    assert f'#port = "ble:{lamp}"' in station.path.read_text()


def test_every_built_in_hid_meter_has_a_udev_rule():
    drivers = [offer.load() for offer in Registry().offers("driver") if offer.built_in]
    ids = [
        usb_id
        for each in drivers
        if getattr(each.emulator(), "transport", "") == "hid"
        for usb_id in each.usb
    ]
    rules = (ROOT / "contrib/udev/70-railnoised.rules").read_text()
    rule = '\nSUBSYSTEM=="hidraw", ATTRS{{idVendor}}=="{}", ATTRS{{idProduct}}=="{}", GROUP='
    assert ids and all(rule.format(*each.split(":")) in rules for each in ids)
