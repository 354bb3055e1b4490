"""Modem lines on a serial server, which reports each change."""

from collections.abc import AsyncIterator, Mapping

from railnoised import InstrumentError, Link, LinkTimeout, Session
from railnoised_drivers.beam_serial import protocol
from railnoised_drivers.beam_serial.protocol import Command
from railnoised_drivers.beams.debounce import Edge
from railnoised_drivers.beams.driver import InitialState, Signs
from railnoised_drivers.beams.tracker import Missed, Watched

_HEARTBEAT_SECONDS = 0.25
_REPLY_SECONDS = 3
_STALL_SECONDS = 0.1
_BEATS_WITHOUT_A_STATE = 12


async def follow(
    session: Session, link: Link, beams: Mapping[str, str], broken_when_on: bool
) -> Signs:
    known: dict[str, bool] = {}
    watched, round_trip, beats = session.monotonic(), 0.0, 0
    await link.write(protocol.GREETING)
    try:
        async for command, now, overdue in _commands(session, link):
            if command == protocol.CONFIRMATION:
                watched, round_trip, beats = now, overdue, beats + 1
                if known:
                    yield Watched(now)
                elif beats >= _BEATS_WITHOUT_A_STATE:
                    break
            elif command.number == protocol.MODEM_STATE + protocol.FROM_SERVER:
                on = {b: bool((command.value or 0) & protocol.BITS[beams[b]]) for b in beams}
                broken = {beam: state == broken_when_on for beam, state in on.items()}
                if not known:
                    yield InitialState(broken, now)
                elif known != broken and overdue > _STALL_SECONDS:
                    yield Missed(watched, now)  # no report is lost, but its time is
                for beam in (beam for beam in known if known[beam] != broken[beam]):
                    yield Edge(beam, broken[beam], now, max(round_trip, overdue))
                known = broken
    except LinkTimeout:
        if known:
            raise
    raise InstrumentError(
        f"{link.name} does not report its modem lines; set that port of the server to RFC 2217."
    )


async def _commands(session: Session, link: Link) -> AsyncIterator[tuple[Command, float, float]]:
    """Each with its time, and how long the network or this process may have held it up."""
    parser = protocol.TelnetParser()
    due, asked = session.monotonic(), False
    while True:
        if not asked and session.monotonic() >= due:
            await link.write(bytes(protocol.HEARTBEAT))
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
            if command == protocol.CONFIRMATION:
                due, asked = now + _HEARTBEAT_SECONDS, False
