"""A link over Bluetooth Low Energy through bleak: writes to one characteristic, and
notifications from another."""

import asyncio
import importlib
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple, Self
from weakref import WeakValueDictionary

from railnoised.links.packets import PacketLink, exclusive_use
from railnoised.model.errors import InstrumentError

ADDRESS = re.compile(r"(?i)[0-9a-f]{2}(:[0-9a-f]{2}){5}|[0-9a-f]{8}(-[0-9a-f]{4}){4}[0-9a-f]{8}")
"""A device's address, or the UUID that macOS gives in its place."""

_SCAN_SECONDS = 4.0
_CONNECT_SECONDS = 15.0
_DISCONNECT_SECONDS = 3.0
_NO_BLUETOOTH = "check that this computer has Bluetooth, and that it is switched on"
_NO_CONNECTION = "bring it nearer, and check that no phone is connected to it"

# BlueZ refuses a second scan from the same event loop while one is running.
_turns: WeakValueDictionary[asyncio.AbstractEventLoop, asyncio.Lock] = WeakValueDictionary()
# Meters of one model share a name, so a name stays with the first device that it led to.
_addresses: dict[str, str] = {}


class BluetoothDevice(NamedTuple):
    address: str
    name: str
    handle: Any


async def bluetooth_devices() -> list[BluetoothDevice]:
    """The devices that advertise within a few seconds. None is connected to."""
    with _explained("Bluetooth cannot be used", _NO_BLUETOOTH):
        heard = await _bleak().BleakScanner.discover(_SCAN_SECONDS, return_adv=True)
    return [
        BluetoothDevice(device.address, advertised.local_name or device.name or "", device)
        for _, (device, advertised) in sorted(heard.items())
    ]


def _bleak() -> Any:
    try:
        return importlib.import_module("bleak")
    except ImportError:
        raise InstrumentError(
            "Bluetooth instruments need another library: run `pip install bleak`."
        ) from None


@contextmanager
def _explained(problem: str, remedy: str) -> Iterator[None]:
    try:
        yield
    except InstrumentError:
        raise
    except Exception as error:  # besides its own errors, bleak lets those of D-Bus through
        words = error.args[0] if len(error.args) > 1 and isinstance(error.args[0], str) else error
        reason = " ".join(str(words).split()).rstrip(".") or "no answer"
        raise InstrumentError(f"{problem} ({reason}); {remedy}.") from None


class BluetoothLink(PacketLink):
    """A link whose packets are the values written to a device and those that it notifies."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._client: Any = None
        self._outgoing: Any = None
        self._held = ExitStack()

    @classmethod
    async def open(cls, name: str, target: str, notify: str, write: str | None) -> Self:
        link = cls(name)
        try:
            async with _turns.setdefault(asyncio.get_running_loop(), asyncio.Lock()):
                await link._connect(await link._find(target), notify, write)
        except BaseException:
            await link.close()
            raise
        _addresses[target] = link._client.address
        return link

    async def close(self) -> None:
        self._broke("has been closed")
        client, self._client = self._client, None
        # This is needed after a lost connection too, to free the client's D-Bus socket.
        with self._held, suppress(Exception):
            if client:
                await asyncio.wait_for(client.disconnect(), _DISCONNECT_SECONDS)

    async def _send(self, data: bytes) -> None:
        self._raise_if_broken()
        if self._outgoing is None:
            raise InstrumentError(f"{self.name} was opened without `write`, so it only listens.")
        response = "write-without-response" not in self._outgoing.properties
        with _explained(f"{self.name} cannot be written to", _NO_CONNECTION):
            await self._client.write_gatt_char(self._outgoing, data, response=response)

    async def _find(self, target: str) -> Any:
        if address := (target if ADDRESS.fullmatch(target) else _addresses.get(target)):
            with _explained("Bluetooth cannot be used", _NO_BLUETOOTH):
                device = await _bleak().BleakScanner.find_device_by_address(address, _SCAN_SECONDS)
            found = [device] if device else []
        else:
            found = [each.handle for each in await bluetooth_devices() if each.name == target]
        found = found or [
            each
            for each in await _still_connected()
            if (each.address.lower() == address.lower() if address else each.name == target)
        ]
        if len(found) > 1:
            ports = " or ".join(f"ble:{each.address}" for each in found)
            raise InstrumentError(f"{self.name} fits {len(found)} devices; choose {ports}.")
        if not found:
            earlier = f" at {address}, where it was before" if address not in (None, target) else ""
            raise InstrumentError(
                f"{self.name} was not found{earlier}; switch its Bluetooth on, {_NO_CONNECTION}."
            )
        return found[0]

    async def _connect(self, device: Any, notify: str, write: str | None) -> None:
        self._held.enter_context(exclusive_use(self.name, device.address.upper()))
        connected = False

        def lost(_client: object) -> None:
            if connected:  # bleak also reports the attempts that it repeats while connecting
                self._broke("was switched off or has gone out of range")

        with _explained(f"Cannot connect to {self.name}", _NO_CONNECTION):
            self._client = _bleak().BleakClient(device, lost, timeout=_CONNECT_SECONDS)
            await self._client.connect()
            connected = True
            self._outgoing = self._characteristic(write) if write else None
            await self._client.start_notify(
                self._characteristic(notify), lambda _, data: self._arrived(bytes(data))
            )

    def _characteristic(self, uuid: str) -> Any:
        if (found := self._client.services.get_characteristic(uuid)) is None:
            raise InstrumentError(
                f"{self.name} has no characteristic {uuid}, so it is not the instrument that this "
                "driver reads; check the port."
            )
        return found


async def _still_connected() -> list[Any]:
    """BlueZ stays connected after a program has crashed, and such a device does not advertise."""
    with suppress(Exception):  # an older bleak cannot tell
        return list(await (await _bleak().BleakAdapter.get()).get_connected_devices())
    return []
