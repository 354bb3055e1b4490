"""Turning the text of a `port` key into an open link."""

import re
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import AfterValidator

from railnoised.links.bluetooth import ADDRESS, BluetoothLink
from railnoised.links.link import LineSettings, Link
from railnoised.links.packets import FramedLink
from railnoised.model.errors import InputError

_FORMS = "give a serial device, tcp://HOST:PORT, visa:RESOURCE, hid:VENDOR:PRODUCT or ble:ADDRESS"
_HID = re.compile(r"(?i)([0-9a-f]{4}:[0-9a-f]{4})(?::([^@]+))?(?:@(.+))?")
_HID_FORM = "write it as hid:VENDOR:PRODUCT, such as hid:64bd:74e3; `railnoised init` lists them"
_BLE_FORM = "write it as ble:ADDRESS or ble:NAME; `railnoised init --bluetooth` lists them"
_UUID = re.compile(r"(?i)[0-9a-f]{4}|[0-9a-f]{8}((-[0-9a-f]{4}){4}[0-9a-f]{8})?")


def _tcp_address(port: str) -> tuple[str, int]:
    try:
        parts = urlsplit(port)
        if parts.hostname and parts.port and not parts.path.strip("/"):
            parts.hostname.encode("idna")
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise ValueError("write it as tcp://HOST:PORT, with a port number from 1 to 65535")


def _checked(port: str) -> str:
    port = port.strip()
    kind, target = _parts(port)
    if "\0" in port:
        raise ValueError(_FORMS)
    if kind == "tcp":
        _tcp_address(port)
    elif kind in ("hid", "ble") and _parts(target)[0] == "tcp":
        _tcp_address(target)
    elif kind == "hid":
        if not _HID.fullmatch(target):
            raise ValueError(_HID_FORM)
    elif kind == "ble":
        is_mistyped = re.fullmatch(r"\w{1,2}([:-]\w{1,2}){3,}", target)
        if not ADDRESS.fullmatch(target) and (is_mistyped or not target or target.startswith("/")):
            raise ValueError(_BLE_FORM)
    elif port.startswith("/dev/hidraw") or _HID.fullmatch(port):
        raise ValueError(_HID_FORM)
    elif ADDRESS.fullmatch(port):
        raise ValueError(_BLE_FORM)
    elif "://" in port or port.lower() in ("", "visa:"):
        raise ValueError(_FORMS)
    return port


def _parts(port: str) -> tuple[str, str]:
    kind, colon, target = port.partition(":")
    return (kind.lower(), target.strip()) if colon else ("", port)


Port = Annotated[str, AfterValidator(_checked)]
"""An option that takes a serial device, or a `tcp://`, `visa:`, `hid:` or `ble:` port."""


async def open_link(
    port: str,
    *,
    notify: str | None = None,
    write: str | None = None,
    numbered_reports: bool = False,
    **settings: Any,
) -> Link:
    """Open a port. Each kind of link ignores the settings of the others.

    Serial lines take `LineSettings`, Bluetooth takes the UUIDs of two characteristics, and HID
    takes `numbered_reports`.
    """
    line = LineSettings(**settings)
    try:
        port = _checked(port)
    except ValueError as error:
        raise InputError(f"{port!r} is not a port: {error}.") from None
    kind, target = _parts(port)
    if kind == "ble":
        _check_characteristics(port, notify, write)
    if kind == "tcp":
        from railnoised.links.tcp import TcpLink

        return await TcpLink.open(port, *_tcp_address(port))
    if kind in ("hid", "ble") and _parts(target)[0] == "tcp":
        return FramedLink(port, await open_link(target))
    if kind == "ble" and notify:
        return await BluetoothLink.open(port, target, notify, write)
    if kind == "hid" and (match := _HID.fullmatch(target)):
        from railnoised.links.usb_hid import HidLink

        usb_id, serial, location = match.groups("")
        return await HidLink.open(port, usb_id.lower(), serial, location, numbered_reports)
    if kind == "visa":
        from railnoised.links.visa import VisaLink

        return await VisaLink.open(port, line)
    from railnoised.links.serial_port import SerialLink

    return await SerialLink.open(port, line)


def _check_characteristics(port: str, notify: str | None, write: str | None) -> None:
    """This is done for an emulator too, so that the mistake does not wait for real hardware."""
    if not notify:
        raise InputError(
            f"This driver cannot use {port}, because it names no Bluetooth characteristic to "
            "listen to (`notify` in `session.open`); check the driver and the port."
        )
    for uuid in filter(None, (notify, write)):
        if not _UUID.fullmatch(uuid):
            raise InputError(f"{uuid!r} is not a characteristic; give its UUID, such as 'ff02'.")
