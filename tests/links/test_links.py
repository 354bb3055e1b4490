import asyncio
import fcntl
import os
import socket
import struct
import termios
import threading

import pytest

from railnoised import InputError, InstrumentError, LinkTimeout, ModemLine
from railnoised.links.factory import open_link
from railnoised.testing import Emulator


class Echo(Emulator):
    """Returns each line, but holds back one that starts with `slow` until the next comes."""

    async def talk(self, link):
        held = b""
        while True:
            line = await link.read_until()
            if line.startswith(b"slow"):
                held = line
            else:
                await link.write(held + line)
                held = b""


@pytest.fixture(params=["serial", "tcp", "visa serial", "visa socket"])
async def wired(request, monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
    with Echo(port="serial" if "serial" in request.param else "tcp") as echo:
        port = {
            "visa serial": f"visa:ASRL{echo.port}::INSTR",
            "visa socket": f"visa:TCPIP::127.0.0.1::{echo.port.rpartition(':')[2]}::SOCKET",
        }.get(request.param, echo.port)
        link = await open_link(port)
        assert await link.ask(b"hello\n", timeout=30) == b"hello\n"
        yield echo, link
        await link.close()


@pytest.fixture
def terminal():
    master, slave = os.openpty()
    yield master, slave, os.ttyname(slave)
    os.close(master)
    os.close(slave)


async def test_every_byte_passes_unchanged(wired):
    echo, link = wired
    echo.split = True
    data = bytes(each for each in range(256) if each != 10) + b"\n"
    await link.write(data)
    assert await link.read_exactly(256, timeout=30) == data


async def test_a_timeout_loses_no_bytes(wired):
    echo, link = wired
    echo.send(b"55.")
    with pytest.raises(LinkTimeout, match=r"did not answer within 0\.1 s"):
        await link.read_until(timeout=0.1)
    echo.send(b"2\n")
    assert await link.read_until(timeout=30) == b"55.2\n"


async def test_a_late_reply_is_never_taken_for_the_next(wired):
    _, link = wired
    with pytest.raises(LinkTimeout):
        await link.ask(b"slow 99\n", timeout=0.01)
    with pytest.raises(InstrumentError, match="still owes the reply"):
        await link.ask(b"next\n")
    await link.synchronise(b"marker\n", b"marker\n", timeout=30)
    assert await link.ask(b"next\n", timeout=30) == b"next\n"


async def test_an_unplugged_instrument_is_an_instrument_error(wired):
    echo, link = wired
    echo.unplug()
    with pytest.raises(InstrumentError, match=r"unplugged|was lost|cannot be reached"):
        for _ in range(100):  # pyvisa-py notices a closed socket only when it writes
            await link.write(b"anyone?\n")
            await link.discard(0.05)


async def test_a_run_without_an_end_keeps_only_its_last_bytes():
    with Echo(port="tcp") as echo:
        link = await open_link(echo.port)
        await link.ask(b"hello\n", timeout=30)
        echo.send(b"x" * 50_000 + b"end\n")
        assert await link.read_until(limit=8, timeout=30) == b"xxxxend\n"
        await link.close()


async def test_line_settings_reach_the_port(terminal):
    _, slave, name = terminal
    link = await open_link(name, baud=4800, stop_bits=2, rtscts=True)
    _, _, control, _, speed, *_ = termios.tcgetattr(slave)
    await link.close()
    assert speed == termios.B4800
    assert control & termios.CSTOPB
    assert control & termios.CRTSCTS


async def test_a_write_larger_than_the_ports_buffer_arrives_whole(terminal):
    master, _, name = terminal
    link, data = await open_link(name), bytes(range(256)) * 1000
    with os.fdopen(master, "rb", closefd=False) as far_end:
        _, received = await asyncio.gather(
            link.write(data), asyncio.to_thread(far_end.read, len(data))
        )
    await link.close()
    assert received == data


async def test_waiting_ports_need_no_threads():
    pairs = [os.openpty() for _ in range(20)]
    before = threading.active_count()
    links = [await open_link(os.ttyname(slave)) for _, slave in pairs]
    reads = asyncio.gather(*(link.read() for link in links))
    await asyncio.sleep(0)
    assert threading.active_count() - before < 10
    for master, _ in pairs:
        os.write(master, b"x")
    assert await reads == [b"x"] * 20
    for link, pair in zip(links, pairs, strict=True):
        await link.close()
        for descriptor in pair:
            os.close(descriptor)


async def test_what_nobody_reads_stays_with_the_kernel_and_comes_in_order(terminal):
    master, _, name = terminal
    link = await open_link(name)
    with pytest.raises(LinkTimeout):
        await link.read(timeout=0.01)  # the port is watched from here on
    os.set_blocking(master, False)
    sent = b""
    with pytest.raises(BlockingIOError):
        for number in range(2000):
            piece = b"%999d," % number
            sent += piece[: os.write(master, piece)]
            await asyncio.sleep(0.001)
    assert await link.read_exactly(len(sent), timeout=30) == sent
    await link.close()


async def test_bytes_that_came_unasked_are_not_taken_for_a_reply(wired):
    echo, link = wired
    echo.send(b"stale\n")
    await asyncio.sleep(0.2)
    assert await link.ask(b"fresh\n", timeout=30) == b"fresh\n"


async def test_a_port_has_one_reader_at_a_time(terminal):
    first = await open_link(terminal[2])
    with pytest.raises(InstrumentError, match="in use by another"):
        await open_link(terminal[2])
    await first.close()
    await (await open_link(terminal[2])).close()


async def test_a_cancelled_opening_leaves_the_port_free(terminal):
    opening = asyncio.create_task(open_link(terminal[2]))
    await asyncio.sleep(0)
    opening.cancel()
    with pytest.raises(asyncio.CancelledError):
        await opening
    await (await open_link(terminal[2])).close()


async def test_modem_lines_come_with_their_change_counts(terminal, monkeypatch):
    link = await open_link(terminal[2])
    with pytest.raises(InstrumentError, match="has no modem lines"):
        link.modem_lines()
    # A pseudo-terminal has none, so the kernel's answers are stood in for.
    answers = {
        termios.TIOCMGET: struct.pack("i", 0x020 | 0x040),
        termios.TIOCGICOUNT: struct.pack("20i", 10, 11, 12, 13, *[0] * 16),
    }
    with monkeypatch.context() as patch:
        patch.setattr(fcntl, "ioctl", lambda _, call, __: answers[call])
        lines = link.modem_lines()
    await link.close()
    assert lines == {
        "cts": ModemLine(True, 10),
        "dsr": ModemLine(False, 11),
        "ri": ModemLine(False, 12),
        "dcd": ModemLine(True, 13),
    }


async def test_ports_that_cannot_be_opened_are_named_with_the_remedy(tmp_path, monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
    (tmp_path / "file").write_text("kept")
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        for port, complaint in {
            f"{tmp_path}/absent": "absent does not exist; check the cable",
            f"{tmp_path}/file": "cannot be used as a serial port",
            f"tcp://127.0.0.1:{unheard.getsockname()[1]}": r"\(connection refused\); check the",
            "visa:NONSENSE": "check the resource name",
        }.items():
            with pytest.raises(InstrumentError, match=complaint):
                await open_link(port)
    assert (tmp_path / "file").read_text() == "kept"


@pytest.mark.parametrize(
    "port", ["", "visa:", "udp://127.0.0.1:1", "tcp://127.0.0.1", "tcp://127.0.0.1:99999", "tcp:1"]
)
async def test_a_malformed_port_is_bad_input(port):
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        await open_link(port)
