"""`railnoised calibrate`."""

import asyncio
import math
from collections import deque
from collections.abc import Mapping
from contextlib import aclosing
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import Any

import click

from railnoised import (
    Entry,
    InputError,
    InstrumentError,
    Record,
    RecordWriter,
    parse_duration,
    printable,
    suggestion,
)
from railnoised.commands import default_author, load_station, print_json, store, warn
from railnoised_drivers.microphone.calibration import listening, tone
from railnoised_drivers.microphone.driver import Microphone
from railnoised_drivers.microphone.sensitivity import known_full_scales, wiring

# In dB. No microphone drifts this far: the gain was turned, or the calibrator's level is wrong.
_MOST_CHANGE = 3.0


@dataclass(frozen=True)
class _Request:
    level: float
    check: bool
    force: bool
    wait: float
    author: str
    as_json: bool


@click.command()
@click.argument("station_file", metavar="STATION.toml", type=click.Path(path_type=Path))
@click.option("--instrument", metavar="NAME", help="A microphone, an array or one of its channels.")
@click.option(
    "--level",
    type=float,
    default=94.0,
    metavar="DB",
    help="The calibrator's level, such as 114. The default is 94.",
)
@click.option("--check", is_flag=True, help="Log the tone's level without adjusting.")
@click.option("--force", is_flag=True, help="Accept a large change, such as a new gain.")
@click.option("--wait", default="60s", metavar="60s", help="How long to wait for each tone.")
@click.option("--author", metavar="NAME", help="Who calibrates. The default is the login name.")
@click.option("--json", "as_json", is_flag=True, help="Print the results as JSON.")
def command(
    station_file: Path, instrument: str | None, wait: str, author: str | None, **given: Any
) -> None:
    """Calibrate a microphone against a calibrator's tone.

    For each channel in turn, it waits for five steady seconds, and stores the sensitivity with a
    calibration mark. A running daemon can go on logging, and applies the new sensitivity.
    """
    request = _Request(
        wait=parse_duration(wait), author=(author or default_author()).strip(), **given
    )
    if not 70 <= request.level <= 140:
        raise InputError(f"No calibrator gives {request.level:g} dB; give --level 94 or 114.")
    if not request.author:
        raise InputError("A calibration needs an author; give one with --author.")
    station = load_station(station_file)
    drivers = {name: part.plugin for name, part in station.instruments.items()}
    name, microphone, chosen = _choose(drivers, instrument, station.path.name)
    if not station.record.exists():
        with RecordWriter(station.record) as writer:
            writer.describe(station.name, station.zone.key)
    try:
        results = asyncio.run(_calibrate(station.record, name, microphone, chosen, request))
    except InstrumentError as error:
        raise InputError(str(error)) from None
    if request.as_json:
        print_json(results)


def _choose(
    drivers: Mapping[str, object], wanted: str | None, file: str
) -> tuple[str, Microphone, list[str]]:
    choices: dict[str, tuple[str, Microphone, list[str]]] = {}
    for name, driver in drivers.items():
        if isinstance(driver, Microphone):
            instruments = driver.instruments(name)
            choices |= {each: (name, driver, [each]) for each in instruments}
            choices[name] = (name, driver, instruments)
    if not choices:
        raise InputError(
            f'{file} has no instrument with driver = "microphone"; calibrate a meter '
            "with its own buttons, and log that with `railnoised mark`."
        )
    names = sorted({name for name, _, _ in choices.values()})
    if wanted is None and len(names) > 1:
        raise InputError(f"Give --instrument, and choose from {', '.join(names)}.")
    if (wanted := wanted or names[0]) not in choices:
        raise InputError(f"There is no microphone '{wanted}'; {suggestion(wanted, choices)}")
    return choices[wanted]


async def _calibrate(
    path: Path, name: str, microphone: Microphone, chosen: list[str], request: _Request
) -> list[dict[str, Any]]:
    with Record(path) as record:
        before = known_full_scales(microphone, name, record)
    if request.check and (new := [each for each in chosen if each not in before]):
        raise InputError(f"{new[0]} has no calibration to check; leave out --check.")
    if await listening.is_being_logged(path, chosen[0]):
        heard = listening.from_record(path, name, microphone.instruments(name))
    else:
        heard = listening.from_card(microphone, name)
    results: list[dict[str, Any]] = []
    async with aclosing(heard):
        for instrument in chosen:
            warn(f"Put the {request.level:g} dB calibrator on {instrument} and switch it on.")
            # An array's microphones are much alike, so a new one is expected to match the rest.
            known = [*before.values(), *(each["full_scale"] for each in results)]
            scale = before.get(instrument, median(known)) if known and not request.force else None
            expected = None if scale is None else request.level - scale
            seconds = await _steady_tone(heard, instrument, expected, request.wait)
            result = _result(instrument, tone.tone_level(seconds), before.get(instrument), request)
            for mark in _marks(result, seconds, wiring(microphone, name)[instrument], request):
                store(path, mark)
            if not request.as_json:
                click.echo(printable(_sentence(result)))
            results.append(result)
    return results


async def _steady_tone(
    heard: listening.Heard, instrument: str, expected: float | None, wait: float
) -> list[listening.Second]:
    recent: deque[dict[str, listening.Second]] = deque(maxlen=tone.SECONDS)
    for _ in range(max(math.ceil(wait), tone.SECONDS)):
        recent.append(await anext(heard))
        if not (objection := tone.objection(recent, instrument, expected)):
            return [each[instrument] for each in recent]
    raise InputError(f"{instrument} was not calibrated: {objection}.")


def _result(
    instrument: str, relative: float, before: float | None, request: _Request
) -> dict[str, Any]:
    found = None if before is None else round(before + relative, 2)
    if found is not None and abs(found - request.level) > _MOST_CHANGE and not request.force:
        raise InputError(
            f"{instrument} reads {found:.1f} dB, not {request.level:g}, so nothing was stored for "
            "it; check --level against the calibrator, or give --force if the gain has changed."
        )
    return {
        "instrument": instrument,
        "calibrator": request.level,
        "found": found,
        "adjusted": not request.check,
        "full_scale": before if request.check else round(request.level - relative, 2),
    }


def _marks(
    result: dict[str, Any],
    seconds: list[listening.Second],
    wired: dict[str, Any],
    request: _Request,
) -> list[Entry]:
    """An adjustment closes one measurement at the level found, and opens the next at the tone's."""
    start, end = seconds[0].time, seconds[-1].time + 1
    found = Entry(
        "calibration",
        start,
        end,
        level=result["found"],
        note="As found",
        instrument=result["instrument"],
        author=request.author,
        facts={"calibrator": request.level},
    )
    if request.check:
        return [found]
    facts = {**found.facts, **wired, "full_scale": result["full_scale"]}
    adjusted = replace(found, level=request.level, note="As adjusted", facts=facts)
    if found.level is None:
        return [adjusted]
    middle = start + len(seconds) // 2
    return [replace(found, end=middle), replace(adjusted, start=middle)]


def _sentence(result: dict[str, Any]) -> str:
    parts = []
    if (found := result["found"]) is not None:
        parts.append(f"read {found:.2f} dB ({found - result['calibrator']:+.2f})")
    if result["adjusted"]:
        parts.append(f"set to {result['calibrator']:g} dB")
    return (
        f"{result['instrument']}: {', '.join(parts)}; full scale is {result['full_scale']:.2f} dB."
    )
