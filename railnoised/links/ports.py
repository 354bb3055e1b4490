"""Which serial ports there are, and where an instrument has gone after being plugged in again."""

import os
import threading
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from railnoised.model.errors import InstrumentError

_ALIASES = Path("/dev/serial")


@dataclass(frozen=True, kw_only=True)
class SerialPort:
    device: str
    usb_id: str = ""
    """Vendor and product, as `1a2b:0004`; empty when the port is not on USB."""
    maker: str = ""
    product: str = ""
    serial: str = ""
    location: str = ""
    """The USB socket and, for an adapter with several ports, `:` and the interface."""

    def stable_path(self) -> str:
        """A name for the port that survives a reboot, if the system has made one."""
        # Twins without serial numbers of their own compete for one by-id name.
        has_own_serial = self.serial.strip("0") not in ("", "1")
        for folder in ("by-id", "by-path") if has_own_serial else ("by-path", "by-id"):
            for alias in sorted((_ALIASES / folder).glob("*")):
                if os.path.realpath(alias) == self.device:
                    return str(alias)
        return self.device


def serial_ports() -> list[SerialPort]:
    """The ports that the system knows. None is opened."""
    from serial.tools import list_ports

    try:
        found = sorted(list_ports.comports())
    except (OSError, TypeError, ValueError):  # a device went while its description was read
        return []
    return [
        SerialPort(
            device=each.device,
            usb_id="" if each.vid is None else f"{each.vid:04x}:{each.pid:04x}",
            maker=each.manufacturer or "",
            product=each.product or "",
            serial=each.serial_number or "",
            location=each.location or "",
        )
        for each in found
    ]


class DeviceTracker:
    """A memory of the USB device behind each port, since the kernel reassigns port names."""

    def __init__(self) -> None:
        self._known: dict[str, SerialPort] = {}
        self._aliases: set[str] = set()
        self._shared_serials = {""}
        self._lock = threading.Lock()

    def device(self, port: str) -> str:
        """The device to open: the one that `port` meant before if it is present, else `port`."""
        present = [each for each in serial_ports() if each.usb_id]
        named = next((each for each in present if each.device == os.path.realpath(port)), None)
        with self._lock:
            counts = Counter((each.serial, each.location.partition(":")[2]) for each in present)
            self._shared_serials |= {serial for (serial, _), count in counts.items() if count > 1}
            # udev itself keeps a name such as those in /dev/serial on the device that it means.
            if Path(port).is_symlink():
                self._aliases.add(port)
            if port not in self._aliases:
                for each in present:
                    if port in self._known and self._is_same(each, self._known[port]):
                        return each.device
                self._refuse_if_reassigned(port, named)
            if named:
                self._known[port] = named
        return port

    def _refuse_if_reassigned(self, port: str, named: SerialPort | None) -> None:
        for other, known in self._known.items():
            if named and port in self._known and self._is_same(named, known):
                raise InstrumentError(
                    f"{port} is now the instrument that was on {other}; plug the missing one in "
                    "again, and prefer the names in /dev/serial."
                )

    def _is_same(self, one: SerialPort, other: SerialPort) -> bool:
        if (one.usb_id, one.serial) != (other.usb_id, other.serial):
            return False
        # Cheap adapters have no serial number, or all the same one: only their sockets differ.
        if one.serial in self._shared_serials:
            return one.location == other.location
        return one.location.partition(":")[2] == other.location.partition(":")[2]
