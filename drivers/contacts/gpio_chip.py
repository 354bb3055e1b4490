"""A real GPIO chip, through libgpiod 2. The kernel timestamps each edge in its interrupt."""

import asyncio
import errno
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

from railnoised import InputError, InstrumentError
from railnoised_drivers.contacts.gpio_events import LineEvent, Sequencer
from railnoised_drivers.contacts.signs import InitialState, Signs, Watched

if TYPE_CHECKING:
    from gpiod import LineRequest

_WATCHED_EVERY = 0.2
_KERNEL_BUFFER = 1024
_INSTALL = "install it with: pip install 'gpiod>=2.1'"
_REMEDIES = {
    errno.ENOENT: "does not exist; `gpiodetect` lists the chips",
    errno.EACCES: "cannot be opened by this user; add the user to the gpio group",
    errno.EBUSY: "has a line in use by another program; `gpioinfo` names it",
}


async def watch(path: str, contacts: Mapping[str, int | str], active_low: bool, bias: str) -> Signs:
    loop, readable = asyncio.get_running_loop(), asyncio.Event()
    request, names = _request(path, contacts, active_low, bias)
    try:
        loop.add_reader(request.fd, readable.set)
        start = time.monotonic()
        yield InitialState({names[n]: request.get_value(n).name == "ACTIVE" for n in names}, start)
        sequencer = Sequencer(names, start)
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_WATCHED_EVERY):
                    await readable.wait()
            readable.clear()
            now = time.monotonic()
            for event in _waiting_events(request):
                for sign in sequencer.take(event):
                    yield sign
            sequencer.watched = max(sequencer.watched, now)
            yield Watched(now)
    except OSError as error:
        raise InstrumentError(f"{path} has gone ({error.strerror}).") from None
    finally:
        loop.remove_reader(request.fd)
        request.release()


def _waiting_events(request: "LineRequest") -> list[LineEvent]:
    events: list[LineEvent] = []
    while len(events) < _KERNEL_BUFFER and request.wait_edge_events(0):
        for each in request.read_edge_events():
            active = each.event_type is each.Type.RISING_EDGE
            events.append(
                LineEvent(each.timestamp_ns / 1e9, each.line_offset, active, each.line_seqno)
            )
    return events


def _request(
    path: str, contacts: Mapping[str, int | str], active_low: bool, bias: str
) -> tuple["LineRequest", dict[int, str]]:
    """The lines, and each contact's name by line offset."""
    try:
        import gpiod
        from gpiod.line import Bias, Clock, Direction, Edge
    except ImportError:  # Debian 12's python3-libgpiod is version 1, without gpiod.line
        raise InputError(f"A GPIO line needs gpiod 2, on Linux; {_INSTALL}") from None
    # No debounce in the kernel, which would timestamp the end of the bounce.
    settings = gpiod.LineSettings(
        direction=Direction.INPUT,
        edge_detection=Edge.BOTH,
        bias=Bias[bias.upper().replace("-", "_")],
        active_low=active_low,
        event_clock=Clock.MONOTONIC,
    )
    try:
        with gpiod.Chip(path) as chip:
            try:
                names = {chip.line_offset_from_id(line): name for name, line in contacts.items()}
            except (OSError, ValueError):
                names = {}
            if len(names) != len(contacts):
                lines = " and ".join(map(ascii, contacts.values()))
                raise InstrumentError(
                    f"{path} lacks at least one of the lines {lines}; `gpioinfo` lists them."
                )
            request = chip.request_lines(
                {tuple(names): settings}, consumer="railnoised", event_buffer_size=_KERNEL_BUFFER
            )
    except OSError as error:
        remedy = _REMEDIES.get(error.errno or 0, f"is not a usable GPIO chip ({error.strerror})")
        raise InstrumentError(f"{path} {remedy}.") from None
    return request, names
