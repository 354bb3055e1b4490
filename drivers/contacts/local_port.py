"""Modem lines on this machine, which have to be polled: a wait for them cannot be canceled."""

import asyncio
import threading
from collections.abc import Callable, Iterator, Mapping

from railnoised import Link, ModemLine, Session
from railnoised_drivers.contacts.signs import Edge, InitialState, Missed, Sign, Signs, Watched

_STALL_SECONDS = 0.1
_WATCHED_EVERY = 0.1


class LineComparer:
    """A comparer that says what happened between two polls of the modem lines."""

    def __init__(self, contacts: Mapping[str, str], active_when_on: bool, debounce: float) -> None:
        self._contacts = contacts
        self._active_when_on = active_when_on
        self._debounce = debounce
        self._last: tuple[Mapping[str, ModemLine], float] | None = None
        self._watched = -float("inf")
        # Some adapters have counters that never move, so they are believed once they have.
        self._counting = False

    def look(
        self, lines: Mapping[str, ModemLine], began: float, ended: float
    ) -> Iterator[InitialState | Sign]:
        """`lines` were read at some moment between the two times."""
        last, self._last = self._last, (lines, began)
        active = {b: lines[line].on == self._active_when_on for b, line in self._contacts.items()}
        if last is None:
            yield InitialState(active, ended)
            return
        before, since = last
        unseen = False
        for contact, line in self._contacts.items():
            changed = lines[line].on != before[line].on
            counted = (lines[line].changes or 0) - (before[line].changes or 0)
            self._counting |= counted != 0
            unseen |= counted - changed >= 2 or (changed and ended - since > _STALL_SECONDS)
            if changed:
                yield Edge(contact, active[contact], (since + ended) / 2, (ended - since) / 2)
        # A whole pulse within less than the debounce time would not have counted anyway.
        lost_pulse = unseen and ended - since > self._debounce
        if lost_pulse or (ended - since > _STALL_SECONDS and not self._counting):
            yield Missed(since, ended)
        if began - self._watched >= _WATCHED_EVERY:
            self._watched = began
            yield Watched(began)


async def poll(session: Session, link: Link, comparer: LineComparer, interval: float) -> Signs:
    """In a thread, because a USB adapter blocks for each look and the event loop is often busy."""
    loop, stop = asyncio.get_running_loop(), threading.Event()
    signs: asyncio.Queue[InitialState | Sign | Exception] = asyncio.Queue()
    hand_over: Callable[..., object] = loop.call_soon_threadsafe

    def keep_looking() -> None:
        try:
            while not stop.wait(interval):
                began, lines, ended = session.monotonic(), link.modem_lines(), session.monotonic()
                for sign in comparer.look(lines, began, ended):
                    hand_over(signs.put_nowait, sign)
        except Exception as error:
            if not stop.is_set():
                hand_over(signs.put_nowait, error)

    await asyncio.sleep(_STALL_SECONDS)  # the contacts get their power as the port opens
    thread = threading.Thread(target=keep_looking, name=f"contacts {session.name}", daemon=True)
    thread.start()
    try:
        while not isinstance(sign := await signs.get(), Exception):
            yield sign
        raise sign
    finally:
        stop.set()
        await asyncio.to_thread(thread.join, 1)  # before the port closes under it
