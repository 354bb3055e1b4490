"""The far end of the wire, for emulators: a serial server, or a GPIO chip that sends text."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import suppress

from railnoised import InstrumentError, Link
from railnoised_drivers.contacts.rfc2217 import (
    BITS,
    FROM_SERVER,
    MODEM_STATE,
    Command,
    TelnetParser,
)

Change = tuple[float, int | None, bool]
"""A time, which contact changed, and whether it is now active. Contact None only marks time."""


async def be_gpio_chip(
    link: Link, changes: AsyncIterator[Change], lines: Sequence[int], start: float
) -> None:
    counts = [0] * len(lines)
    await link.write(b"%d\n" % (start * 1e9))
    async for at, which, active in changes:
        if which is None:
            await link.write(b"%d\n" % (at * 1e9))
        else:
            counts[which] += 1
            await link.write(b"%d %d %d %d\n" % (at * 1e9, lines[which], active, counts[which]))


async def be_serial_server(
    link: Link, changes: AsyncIterator[Change], lines: Sequence[str], *, active_when_on: bool
) -> None:
    """A server stands in for a local port, because a pseudo-terminal has no modem lines."""
    on = dict.fromkeys(lines, not active_when_on)

    def state() -> bytes:
        return bytes(Command(MODEM_STATE + FROM_SERVER, sum(BITS[each] for each in on if on[each])))

    answering = asyncio.create_task(_answer(link, state))
    try:
        async for _, which, active in changes:
            if answering.done():
                return
            if which is not None:
                on[lines[which]] = active == active_when_on
                await link.write(state())
    finally:
        answering.cancel()


async def _answer(link: Link, state: Callable[[], bytes]) -> None:
    parser = TelnetParser()
    with suppress(InstrumentError):
        while True:
            for command in parser.feed(await link.read()):
                if command.number == MODEM_STATE:
                    await link.write(state())
                elif command.number < FROM_SERVER:
                    await link.write(bytes(Command(command.number + FROM_SERVER, command.value)))
