"""Telling an instrument to stop sending when its driver is stopped."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from railnoised import InstrumentError, Link


@asynccontextmanager
async def signing_off(link: Link, command: bytes) -> AsyncIterator[None]:
    """Leave the instrument ready for other programs, but never wait for a stuck link."""
    try:
        yield
    except (asyncio.CancelledError, GeneratorExit):
        with suppress(InstrumentError, TimeoutError):
            async with asyncio.timeout(0.02):
                await link.write(command)
        raise
