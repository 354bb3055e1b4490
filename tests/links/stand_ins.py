"""What stands in for the hardware under hidapi and bleak. Each device is an emulator's far end.

bleak itself is real: only its back end for the operating system is replaced.
"""

import asyncio
import os
import select
import socket
import sys
import threading
from types import SimpleNamespace
from typing import ClassVar

import bleak
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.client import BaseBleakClient
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.backends.service import BleakGATTService, BleakGATTServiceCollection
from bleak.exc import BleakDBusError, BleakError
from bleak.uuids import normalize_uuid_str

from railnoised import InstrumentError
from railnoised.links import bluetooth, usb_hid
from railnoised.links.factory import open_link


class HidHandle:
    """hidapi's `device`: a failed read raises, a failed write gives -1, and a zero is not sent."""

    emulators: ClassVar[dict]
    written: ClassVar[list]

    def open_path(self, path):
        self._thread = threading.get_ident()
        number = int(self.emulators[path].port.rpartition(":")[2])
        try:
            self._socket = socket.create_connection(("127.0.0.1", number))
        except OSError:
            raise OSError("open failed") from None

    def write(self, buff):
        assert self._thread == threading.get_ident()
        self.written.append(bytes(buff))
        report = bytes(buff[1:] if buff[0] == 0 else buff)
        try:
            self._socket.sendall(len(report).to_bytes(2) + report)
        except OSError:
            return -1
        return len(buff)

    def read(self, max_length, timeout_ms=0):
        assert self._thread == threading.get_ident() and timeout_ms > 0
        if not select.select([self._socket], [], [], timeout_ms / 1000)[0]:
            return []
        if not (size := int.from_bytes(self._socket.recv(2, socket.MSG_WAITALL))):
            raise OSError("read error")
        return list(self._socket.recv(size, socket.MSG_WAITALL)[:max_length])

    def close(self):
        assert self._thread == threading.get_ident()
        self._socket.close()


class Usb:
    """A USB bus with its entries in sysfs, and the module that hidapi would be."""

    def __init__(self, monkeypatch, folder):
        self.listed, self._folder = [], folder
        self.device = type("device", (HidHandle,), {"emulators": {}, "written": []})
        monkeypatch.setitem(sys.modules, "hidraw" if sys.platform == "linux" else "hid", self)
        monkeypatch.setattr(usb_hid, "_SYSFS", folder / "class")

    def enumerate(self, vendor_id=0, product_id=0):
        return self.listed

    def plug(self, emulator=None, usb_id=(0x64BD, 0x74E3), serial="", page=0xFF00, product="Meter"):
        number = len(self.device.emulators)
        node = self._folder / f"hidraw{number}"
        target = self._folder / f"1-{number + 1}:1.0" / "0003:0000:0000.0001"
        target.mkdir(parents=True)
        (self._folder / "class" / node.name).mkdir(parents=True)
        (self._folder / "class" / node.name / "device").symlink_to(target)
        node.touch()
        self.device.emulators[bytes(node)] = emulator
        self.listed += [
            {
                "path": bytes(node),
                "vendor_id": usb_id[0],
                "product_id": usb_id[1],
                "serial_number": serial,
                "manufacturer_string": "",
                "product_string": product,
                "usage_page": page,
                "usage": usage,
            }
            for usage in (1, 2)
        ]


class Radio:
    """The Bluetooth devices within range."""

    def __init__(self, monkeypatch):
        self.devices, self.connected, self.written = {}, set(), []
        self.scanning, self.fault = False, None
        self.write_properties = ["write", "write-without-response"]
        scanner = type("Scanner", (_Scanner,), {"radio": self})
        client = type("Client", (_Client,), {"radio": self})
        monkeypatch.setattr(bleak, "get_platform_scanner_backend_type", lambda: (scanner, "test"))
        monkeypatch.setattr(bleak, "get_platform_client_backend_type", lambda: (client, "test"))
        monkeypatch.setattr(bleak.BleakAdapter, "get", self._adapter)
        monkeypatch.setattr(bluetooth, "_SCAN_SECONDS", 0.05)
        monkeypatch.setattr(bluetooth, "_addresses", {})

    def add(self, emulator=None, name="UT353BT"):
        # The lock on an address is for the whole machine, on which other tests may be running.
        address = (os.getpid().to_bytes(5) + bytes([len(self.devices)])).hex(":").upper()
        self.devices[address] = (name, emulator)
        return address

    async def _adapter(self):
        async def connected(service_uuids):
            return [BLEDevice(each, self.devices[each][0], None) for each in self.connected]

        return bleak.BleakAdapter(SimpleNamespace(get_connected_devices=connected))


class _Scanner(BaseBleakScanner):
    def __init__(self, detection_callback, service_uuids, scanning_mode, **kwargs):
        super().__init__(detection_callback, service_uuids)

    async def start(self):
        if self.radio.fault:
            raise self.radio.fault
        if self.radio.scanning:
            raise BleakDBusError("org.bluez.Error.InProgress", [])
        self.radio.scanning = True
        asyncio.get_running_loop().call_soon(self._advertise)

    async def stop(self):
        self.radio.scanning = False

    def _advertise(self):
        for address, (name, _) in self.radio.devices.items():
            if address not in self.radio.connected:
                data = AdvertisementData(name, {}, {}, [], None, -60, ())
                device = self.create_or_update_device(address, address, name, None, data)
                self.call_detection_callbacks(device, data)


class _Client(BaseBleakClient):
    _link = _listener = None

    @property
    def is_connected(self):
        return self._link is not None

    async def connect(self, pair, **kwargs):
        self._disconnected_callback()  # as after BlueZ's le-connection-abort-by-local
        try:
            self._link = await open_link(self.radio.devices[self.address][1].port, notify="ff02")
        except InstrumentError:
            raise TimeoutError from None
        self.radio.connected.add(self.address)
        self.services = BleakGATTServiceCollection()
        self.services.add_service(service := BleakGATTService(None, 1, normalize_uuid_str("ff12")))
        for handle, properties in enumerate((self.radio.write_properties, ["notify"]), 1):
            uuid = normalize_uuid_str(f"ff0{handle}")
            self.services.add_characteristic(
                BleakGATTCharacteristic(None, handle + 1, uuid, properties, lambda: 20, service)
            )

    async def disconnect(self):
        self.radio.connected.discard(self.address)
        link, self._link = self._link, None
        if self._listener:
            self._listener.cancel()
        if link:
            await link.close()

    async def write_gatt_char(self, characteristic, data, response):
        self.radio.written.append((characteristic.uuid[4:8], bytes(data), response))
        try:
            await self._link.write(data)
        except InstrumentError:
            raise BleakError("Not connected") from None

    async def start_notify(self, characteristic, callback, **kwargs):
        async def listen(link):
            try:
                while True:
                    callback(bytearray(await link.read()))
            except InstrumentError:
                self._disconnected_callback()

        assert "notify" in characteristic.properties
        self._listener = asyncio.create_task(listen(self._link))

    mtu_size = pair = unpair = stop_notify = None
    read_gatt_char = read_gatt_descriptor = write_gatt_descriptor = None
