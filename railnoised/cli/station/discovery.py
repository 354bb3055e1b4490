"""The ports that `railnoised init` finds, and the drivers that recognize them."""

import asyncio
from collections.abc import Mapping
from typing import NamedTuple

from railnoised.commands import warn
from railnoised.links.bluetooth import bluetooth_devices
from railnoised.links.ports import SerialPort, serial_ports
from railnoised.links.usb_hid import HidDevice, hid_devices
from railnoised.model.errors import InputError, InstrumentError
from railnoised.plugin.driver import Driver

Drivers = Mapping[str, type[Driver]]


class Found(NamedTuple):
    port: str
    label: str
    driver: str | None


def discover(drivers: Drivers, *, bluetooth: bool) -> list[Found]:
    serial = serial_ports()
    found = [Found(each.stable_path(), _label(each), _by_usb(each, drivers)) for each in serial]
    found += _hid(drivers, {each.usb_id for each in serial})
    return found + _bluetooth(drivers) if bluetooth else found


def _hid(drivers: Drivers, serial_ids: set[str]) -> list[Found]:
    try:
        present = hid_devices()
    except InstrumentError as error:
        warn(f"Only serial ports were looked for on USB. {error}")
        return []
    return [
        Found(each.port(present), _label(each), driver)
        for each in present
        # An instrument that also has a serial port is read through that.
        if each.usb_id not in serial_ids
        and ((driver := _by_usb(each, drivers)) or not each.is_desktop)
    ]


def _bluetooth(drivers: Drivers) -> list[Found]:
    try:
        heard = asyncio.run(bluetooth_devices())
    except InstrumentError as error:
        raise InputError(str(error)) from None
    return [
        Found(f"ble:{each.address}", f"{each.name} (Bluetooth)", _by_name(each.name, drivers))
        for each in heard
        if each.name  # most of the nameless are passers-by's phones
    ]


def _by_usb(device: SerialPort | HidDevice, drivers: Drivers) -> str | None:
    for name, driver in drivers.items():
        for sign in driver.usb:
            if sign.lower() == device.usb_id or device.product.startswith(sign):
                return name
    return None


def _by_name(advertised: str, drivers: Drivers) -> str | None:
    for name, driver in drivers.items():
        if advertised.startswith(driver.bluetooth):
            return name
    return None


def _label(device: SerialPort | HidDevice) -> str:
    serial = device.serial and f"serial {device.serial}"
    parts = (device.maker, device.product, serial, device.usb_id and f"(USB {device.usb_id})")
    return " ".join(filter(None, parts)) or "A built-in port"
