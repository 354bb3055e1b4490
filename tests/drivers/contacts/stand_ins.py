"""What the tests of beams and of furnaces put in place of a chip or a serial server."""

import errno
import os
import time
from types import SimpleNamespace

import pytest
from serial.rfc2217 import PortManager

from railnoised.testing import Emulator

DTR_ON, DTR_IS_ON = bytes.fromhex("fffa2c0508fff0"), bytes.fromhex("fffa2c6908fff0")


class Chip:
    """Stands in for gpiod's chip and for its request, with gpiod's own settings and events."""

    def __init__(self, edges):
        self.gpiod = pytest.importorskip("gpiod")
        self.edges = edges
        self.released = False
        self.fd, self._writer = os.pipe()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        pass

    def line_offset_from_id(self, line):
        if line not in (17, "GPIO27"):
            raise FileNotFoundError
        return 17 if line == 17 else 27

    def request_lines(self, config, **keywords):
        self.config = config
        return self

    def get_value(self, line):
        self.start = time.monotonic_ns()
        return self.gpiod.line.Value.INACTIVE

    def wait_edge_events(self, timeout):
        if time.monotonic_ns() - self.start > 400e6 and self.edges is None:
            raise OSError(errno.ENODEV, "No such device")
        return bool(self.edges)

    def read_edge_events(self):
        kinds = self.gpiod.EdgeEvent.Type.FALLING_EDGE, self.gpiod.EdgeEvent.Type.RISING_EDGE
        edges, self.edges = self.edges, []
        return [
            self.gpiod.EdgeEvent(kinds[active].value, self.start + ms * 10**6, line, 0, number)
            for ms, line, active, number in edges
        ]

    def release(self):
        self.released = True
        os.close(self.fd)
        os.close(self._writer)


class PyserialServer(Emulator):
    """pyserial's RFC 2217 server, on a port whose CTS goes off after the second heartbeat."""

    transport = "tcp"

    async def talk(self, link):
        self.lines = SimpleNamespace(cts=True, dsr=False, ri=False, cd=False, dtr=False, rts=False)
        replies = []
        server = PortManager(self.lines, SimpleNamespace(write=replies.append))
        beats = 0
        while True:
            data = await link.read()
            list(server.filter(data))
            beats += data.count(DTR_ON)
            self.lines.cts = beats < 2
            server.check_modem_lines()
            await link.write(b"".join(replies))
            replies.clear()
