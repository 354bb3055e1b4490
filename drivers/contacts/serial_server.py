"""Modem lines on a serial server, which reports each change."""

from collections.abc import AsyncIterator, Mapping

from railnoised import InstrumentError, Link, LinkTimeout, Session
from railnoised_drivers.contacts import rfc2217
from railnoised_drivers.contacts.rfc2217 import Command
from railnoised_drivers.contacts.signs import Edge, InitialState, Missed, Signs, Watched

_HEARTBEAT_SECONDS = 0.25
_REPLY_SECONDS = 3
_STALL_SECONDS = 0.1
_BEATS_WITHOUT_A_STATE = 12


async def follow(
    session: Session, link: Link, contacts: Mapping[str, str], active_when_on: bool
) -> Signs:
    known: dict[str, bool] = {}
    watched, round_trip, beats = session.monotonic(), 0.0, 0
    await link.write(rfc2217.GREETING)
    try:
        async for command, now, overdue in _commands(session, link):
            if command == rfc2217.CONFIRMATION:
                watched, round_trip, beats = now, overdue, beats + 1
                if known:
                    yield Watched(now)
                elif beats >= _BEATS_WITHOUT_A_STATE:
                    break
            elif command.number == rfc2217.MODEM_STATE + rfc2217.FROM_SERVER:
                on = {b: bool((command.value or 0) & rfc2217.BITS[contacts[b]]) for b in contacts}
                active = {contact: state == active_when_on for contact, state in on.items()}
                if not known:
                    yield InitialState(active, now)
                elif known != active and overdue > _STALL_SECONDS:
                    yield Missed(watched, now)  # no report is lost, but its time is
                for contact in (contact for contact in known if known[contact] != active[contact]):
                    yield Edge(contact, active[contact], now, max(round_trip, overdue))
                known = active
    except LinkTimeout:
        if known:
            raise
    raise InstrumentError(
        f"{link.name} does not report its modem lines; set that port of the server to RFC 2217."
    )


async def _commands(session: Session, link: Link) -> AsyncIterator[tuple[Command, float, float]]:
    """Each with its time, and how long the network or this process may have held it up."""
    parser = rfc2217.TelnetParser()
    due, asked = session.monotonic(), False
    while True:
        if not asked and session.monotonic() >= due:
            await link.write(bytes(rfc2217.HEARTBEAT))
            asked = True
        wait = _REPLY_SECONDS if asked else max(due - session.monotonic(), 0.001)
        try:
            data = await link.read(timeout=wait)
        except LinkTimeout:
            if asked:
                raise
            continue
        now = session.monotonic()
        for command in parser.feed(data):
            yield command, now, max(now - due, 0)
            if command == rfc2217.CONFIRMATION:
                due, asked = now + _HEARTBEAT_SECONDS, False
