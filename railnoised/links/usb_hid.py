"""A link to a USB HID device through hidapi, which blocks and so gets a thread."""

import asyncio
import importlib
import os
import queue
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from railnoised.links.packets import PacketLink, exclusive_use
from railnoised.model.errors import InstrumentError

_SYSFS = Path("/sys/class/hidraw")
_POLL_MILLISECONDS = 20
_LONGEST_REPORT = 4096
_UNPLUGGED = "was unplugged or switched off"
# The usage pages of keyboards, mice and media keys.
_DESKTOP_PAGES = (0x01, 0x0C)


@dataclass(frozen=True, kw_only=True)
class HidDevice:
    """One HID interface of a USB device."""

    path: bytes
    usb_id: str
    maker: str
    product: str
    serial: str
    location: str
    """The USB socket and the interface, as `1-1.3:1.0`."""
    is_desktop: bool

    def port(self, present: Sequence["HidDevice"]) -> str:
        """The shortest port that tells it from the others, and survives a reboot."""
        twins = [each.serial for each in present if each.usb_id == self.usb_id]
        if len(twins) == 1:
            return f"hid:{self.usb_id}"
        if self.serial.isalnum() and twins.count(self.serial) == 1:
            return f"hid:{self.usb_id}:{self.serial}"
        return f"hid:{self.usb_id}@{self.location}"


def hid_devices() -> list[HidDevice]:
    """The devices that the system knows. None is opened."""
    # hidapi lists an interface once for each of its usages.
    found = {
        each["path"]: HidDevice(
            path=each["path"],
            usb_id=f"{each['vendor_id']:04x}:{each['product_id']:04x}",
            maker=each["manufacturer_string"],
            product=each["product_string"],
            serial=each["serial_number"],
            location=_location(os.fsdecode(each["path"])),
            is_desktop=each["usage_page"] in _DESKTOP_PAGES,
        )
        for each in _hidapi().enumerate()
    }
    return [found[path] for path in sorted(found)]


def _hidapi() -> Any:
    try:
        # On Linux the module `hid` uses libusb, which takes the device away from the kernel.
        return importlib.import_module("hidraw" if sys.platform == "linux" else "hid")
    except ImportError:
        raise InstrumentError(
            "USB HID instruments need another library: run `pip install hidapi`."
        ) from None


def _location(path: str) -> str:
    device = _SYSFS / Path(path).name / "device"
    return device.resolve().parent.name if device.exists() else path


class HidLink(PacketLink):
    """A link whose packets are HID reports, as they are on the wire.

    One thread makes every call, because hidapi's devices are not safe to share between threads.
    """

    def __init__(self, name: str, numbered: bool) -> None:
        super().__init__(name)
        # hidapi wants a report number first, and does not send it if it is zero.
        self._prefix = b"" if numbered else b"\0"
        self._loop = asyncio.get_running_loop()
        self._outgoing: queue.SimpleQueue[tuple[bytes, asyncio.Event]] = queue.SimpleQueue()
        self._unsent: set[asyncio.Event] = set()
        self._opened, self._ended = asyncio.Event(), asyncio.Event()
        self._closing = threading.Event()

    @classmethod
    async def open(cls, name: str, usb_id: str, serial: str, location: str, numbered: bool) -> Self:
        link, wanted = cls(name, numbered), (usb_id, serial, location)
        threading.Thread(target=link._run, args=wanted, name="hid", daemon=True).start()
        try:
            await link._opened.wait()
            link._raise_if_broken()
        except BaseException:
            await link.close()
            raise
        return link

    async def close(self) -> None:
        self._broke("has been closed")
        self._closing.set()
        with suppress(TimeoutError):  # a wedged device must not hold up the station
            await asyncio.wait_for(self._ended.wait(), 1)

    async def _send(self, data: bytes) -> None:
        self._raise_if_broken()
        self._unsent.add(sent := asyncio.Event())
        self._outgoing.put((self._prefix + data, sent))
        try:
            await sent.wait()
        finally:
            self._unsent.discard(sent)
        if not self._packets:  # a last reply is still to be read
            self._raise_if_broken()

    def _run(self, usb_id: str, serial: str, location: str) -> None:
        problem = f"{self.name} {_UNPLUGGED}."
        try:
            path = self._find(usb_id, serial, location)
            with exclusive_use(self.name, os.fsdecode(path)), closing(self._open(path)) as device:
                self._tell(self._opened.set)
                self._exchange(device)
        except InstrumentError as error:
            problem = str(error)
        except OSError:
            pass
        finally:
            self._tell(self._end, problem)

    def _find(self, usb_id: str, serial: str, location: str) -> bytes:
        present = hid_devices()
        found = [
            each
            for each in present
            if each.usb_id == usb_id
            and serial in ("", each.serial)
            and location in ("", each.location)
        ]
        if not found:
            raise InstrumentError(
                f"{self.name} is not plugged in; check the cable, and that it is switched on "
                "(`railnoised init` lists the devices)."
            )
        if len(found) > 1:
            ports = " or ".join(each.port(present) for each in found)
            raise InstrumentError(f"{self.name} fits {len(found)} devices; choose {ports}.")
        return found[0].path

    def _open(self, path: bytes) -> Any:
        device = _hidapi().device()
        try:
            device.open_path(path)
        except OSError:  # hidapi gives no cause
            if Path(os.fsdecode(path)).exists() and not os.access(path, os.R_OK | os.W_OK):
                raise InstrumentError(
                    f"{self.name} cannot be opened by this user; install the udev rules in "
                    "contrib/udev, plug it in again, and add the user to the dialout group."
                ) from None
            raise InstrumentError(f"{self.name} cannot be opened; plug it in again.") from None
        return device

    def _exchange(self, device: Any) -> None:
        while not self._closing.is_set():
            while not self._outgoing.empty():
                report, sent = self._outgoing.get()
                if device.write(report) < 0:  # unlike a read, a failed write raises nothing
                    raise OSError
                self._tell(sent.set)
            if received := device.read(_LONGEST_REPORT, _POLL_MILLISECONDS):
                self._tell(self._arrived, bytes(received))

    def _tell(self, call: Callable[..., None], *arguments: object) -> None:
        try:
            self._loop.call_soon_threadsafe(call, *arguments)
        except RuntimeError:  # the loop has ended without closing the link
            self._closing.set()

    def _end(self, problem: str) -> None:
        self._problem = self._problem or problem
        for event in (self._opened, self._ended, self._news, *self._unsent):
            event.set()
