"""Which serial ports there are, and where an instrument has gone after being plugged in again."""

import os
import threading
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

    @property
    def identity(self) -> tuple[str, ...]:
        """Without a serial number, only its socket tells an adapter from its twins."""
        socket, _, interface = self.location.partition(":")
        return self.usb_id, self.serial or socket, interface

    def stable_path(self) -> str:
        """A name for the port that survives a reboot, if the system has made one."""
        # Twins without serial numbers compete for one by-id name.
        for folder in ("by-id", "by-path") if self.serial else ("by-path", "by-id"):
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


class Whereabouts:
    """Remembers the USB device behind each port, since the kernel hands out names afresh."""

    def __init__(self) -> None:
        self._known: dict[str, tuple[str, ...]] = {}
        self._lock = threading.Lock()

    def device(self, port: str) -> str:
        """The device to open: the one that `port` meant before if it is present, else `port`."""
        usb = [each for each in serial_ports() if each.usb_id]
        named = next((each for each in usb if each.device == os.path.realpath(port)), None)
        with self._lock:
            known = self._known.get(port)
            moved = [each for each in usb if each.identity == known]
            if named in moved or (named and not _is_kernel_name(port)):
                pass  # a name made by udev says by itself which device is meant
            elif len(moved) == 1:
                return moved[0].device
            elif named and (owner := self._owner(named, usb)):
                raise InstrumentError(
                    f"{port} is now the instrument that was on {owner}; plug the missing one in "
                    "again, and prefer the names in /dev/serial/by-id."
                )
            if named:
                self._known[port] = named.identity
        return port

    def _owner(self, named: SerialPort, usb: list[SerialPort]) -> str | None:
        if sum(each.identity == named.identity for each in usb) > 1:
            return None  # cheap adapters share one serial number
        return next((port for port, known in self._known.items() if known == named.identity), None)


def _is_kernel_name(port: str) -> bool:
    return not Path(port).is_symlink()
