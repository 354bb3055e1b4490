"""Modem lines on a serial server, which reports each change."""

from collections.abc import Mapping

from railnoised import InstrumentError, Link, LinkTimeout, Session
from railnoised_drivers.beam_serial import protocol
from railnoised_drivers.beams.debounce import Edge
from railnoised_drivers.beams.driver import Found, Signs
from railnoised_drivers.beams.tracker import Missed, Watched

_HEARTBEAT_SECONDS = 0.25
_REPLY_SECONDS = 3
_STALL_SECONDS = 0.1
_BEATS_WITHOUT_A_STATE = 12
_NO_REPORTS = "does not report its modem lines; set that port of the server to RFC 2217."


async def follow(
    session: Session, link: Link, beams: Mapping[str, str], broken_when_on: bool
) -> Signs:
    parser = protocol.Parser()
    known: dict[str, bool] = {}
    asked: float | None = None
    confirmed, round_trip, beats = -float("inf"), 0.0, 0
    await link.write(protocol.GREETING)
    while known or beats < _BEATS_WITHOUT_A_STATE:
        if asked is None and session.monotonic() - confirmed >= _HEARTBEAT_SECONDS:
            asked, beats = session.monotonic(), beats + 1
            await link.write(bytes(protocol.HEARTBEAT))
        try:
            data = await link.read(timeout=_HEARTBEAT_SECONDS if asked is None else _REPLY_SECONDS)
        except LinkTimeout:
            if asked is None:
                confirmed = -float("inf")
                continue
            if known:
                raise
            break
        now = session.monotonic()
        for command in parser.feed(data):
            if command == protocol.CONFIRMATION and asked is not None:
                round_trip, confirmed = now - asked, now
                if known and round_trip > _STALL_SECONDS:
                    yield Missed(asked, now)
                if known:
                    yield Watched(now)
                asked = None
            elif command.number == protocol.MODEM_STATE + protocol.FROM_SERVER:
                on = {b: bool((command.value or 0) & protocol.BITS[beams[b]]) for b in beams}
                broken = {beam: state == broken_when_on for beam, state in on.items()}
                if not known:
                    yield Found(broken, now)
                error = round_trip if asked is None else max(round_trip, now - asked)
                for beam in (beam for beam in known if known[beam] != broken[beam]):
                    yield Edge(beam, broken[beam], now, error)
                known = broken
    raise InstrumentError(f"{link.name} {_NO_REPORTS}")
