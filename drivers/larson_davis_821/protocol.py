"""The status page that the G4 utility serves for a SoundExpert 821."""

import json
from contextlib import suppress
from dataclasses import dataclass

from railnoised import Flag, Identity, InstrumentError

PATH = "/sdk?func=getPageStatus"
GRAPH_SECONDS = 120
LEVELS = ("LAeq", "LCeq", "LZeq", "LAS", "LAF", "LCS", "LCF")


@dataclass(frozen=True)
class Status:
    """The meter's latest second. `time` is its end by the meter's clock, in no known zone."""

    identity: Identity
    time: int
    values: dict[str, float]
    flags: Flag
    graph: list[float | None]
    """What may be each second's LAeq, ending with this one's."""


def parse(body: bytes) -> Status:
    reply = None
    with suppress(ValueError, RecursionError):
        reply = json.loads(body.decode(errors="replace"))
    match reply:
        case {"ResultCode": 0, "Status": {"Time": int(time)} as page} if 0 < time < 2**40:
            model, serial, firmware = (
                str(page.get(key, "")) for key in ("Device", "Serial Number", "Firmware Revision")
            )
            model = model.removeprefix("Larson Davis ")
            return Status(
                Identity(maker="Larson Davis", model=model, serial=serial, firmware=firmware),
                time,
                {name: level for name in LEVELS if (level := _level(page.get(name))) is not None},
                Flag.OVERLOAD if page.get("Overload", 0) != 0 else Flag.NONE,
                _graph(page.get("Live Graph Data")),
            )
    raise InstrumentError(
        f"The reply {body[:60]!r} is not a meter's status; check that G4 is connected to the "
        "meter, and that this is still its port."
    )


def _graph(given: object) -> list[float | None]:
    if isinstance(given, str):
        with suppress(ValueError):
            given = [float(each) for each in given.strip("[], ").split(",")]
    return list(map(_level, given[-GRAPH_SECONDS:])) if isinstance(given, list) else []


def _level(given: object) -> float | None:
    """Blanks are sent as -99.9, -999.9, -9999.9 and 385.3, and an unused graph may hold zeros."""
    return float(given) if isinstance(given, int | float) and 1 < given < 200 else None
