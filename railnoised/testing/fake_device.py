"""The emulator of an instrument that its driver reaches through a library, not through a port."""

import errno
from abc import abstractmethod
from contextlib import AbstractContextManager, ExitStack
from typing import Any, Self

from railnoised.links.link import Link
from railnoised.model.errors import InputError
from railnoised.model.measurements.reading import Reading
from railnoised.testing.emulator import Emulator, PlayedOut


class FakeDevice(Emulator):
    """A stand-in for the device object of a library. It lives in the test's own process.

    Give it the methods that the driver calls, and have them ask `poll` for what to answer.
    """

    transport = "library"

    plugged_in = True
    """False between `unplug` and `plug_in`."""

    in_use = False
    """Set this when the driver opens the device, and clear it when the driver closes it."""

    @abstractmethod
    def installed(self) -> AbstractContextManager[object]:
        """A context in which the library finds this device, such as a `unittest.mock.patch`."""

    def poll(self) -> Reading | None:
        """The next row, or None while the device is silent. Unplugged, it raises `OSError`."""
        if not self.plugged_in:
            raise OSError(errno.ENODEV, "No such device")
        try:
            return None if self.silent else self.measure()
        except PlayedOut:
            self.played_out.set()
            return None

    def options(self) -> dict[str, Any]:
        return {}

    @property
    def port(self) -> str:
        raise InputError(f"{type(self).__name__} stands in for a library, so it has no port.")

    async def talk(self, link: Link) -> None:
        """Nothing connects to a fake device."""

    def send(self, data: bytes) -> None:
        """Override this to do what the library does when the device sends garbage."""

    def unplug(self) -> None:
        self.plugged_in = False

    def plug_in(self) -> None:
        self.plugged_in = True

    def __enter__(self) -> Self:
        self._installed = ExitStack()
        self._installed.enter_context(self.installed())
        return self

    def __exit__(self, *exception: object) -> None:
        self._installed.close()
