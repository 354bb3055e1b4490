"""The two kinds of input that a contact can be wired to."""

from collections.abc import Mapping
from contextlib import aclosing

from railnoised import Flag, Session
from railnoised_drivers.contacts import gpio_chip, local_port, serial_server
from railnoised_drivers.contacts.gpio_events import LineEvent, Sequencer, parse_report
from railnoised_drivers.contacts.signs import InitialState, Signs, Watched


def gpio_lines(
    session: Session, port: str, lines: Mapping[str, int | str], *, active_low: bool, bias: str
) -> Signs:
    if port.lower().startswith("tcp:"):
        return _emulated_chip(session, port, lines)
    return gpio_chip.watch(port, lines, active_low, bias)


async def modem_lines(
    session: Session,
    port: str,
    lines: Mapping[str, str],
    *,
    active_when_on: bool,
    debounce: float,
    interval: float,
) -> Signs:
    link = await session.open(port)
    if port.lower().startswith("tcp:"):
        signs = serial_server.follow(session, link, lines, active_when_on)
    else:
        comparer = local_port.LineComparer(lines, active_when_on, debounce)
        signs = local_port.poll(session, link, comparer, interval)
    async with aclosing(signs):
        async for sign in signs:
            yield sign


async def _emulated_chip(session: Session, port: str, lines: Mapping[str, int | str]) -> Signs:
    """Only an emulator is a chip on a network, so its rows are flagged as simulated."""
    link = await session.open(port)
    names = {line: name for name, line in lines.items() if isinstance(line, int)}
    sequencer, shift = None, 0.0
    while True:
        report = parse_report(await link.read_until(limit=64, timeout=3))
        if isinstance(report, float) and sequencer:
            sequencer.watched = report + shift
            yield Watched(sequencer.watched)
        elif isinstance(report, float):
            start = session.monotonic()
            sequencer, shift = Sequencer(names, start), start - report
            yield InitialState(dict.fromkeys(lines, False), start, Flag.SIMULATED)
        elif report and sequencer:
            event = LineEvent(report.at + shift, report.line, report.active, report.number)
            for sign in sequencer.take(event):
                yield sign
