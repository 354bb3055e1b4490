"""Finding a number in a sensor's message."""

import json
import math
from typing import Any


def number_at(payload: bytes, path: str) -> float:
    """The number at a dotted path, or the whole message for none. Raises `ValueError` with why."""
    try:
        found = json.loads(payload)
    except (ValueError, RecursionError):
        raise ValueError(f"is not JSON: {payload[:40]!r}") from None
    steps = path.split(".") if path else []
    while steps:
        found = _step(found, steps, path)
    try:
        # Some sensors put their numbers in quotes.
        if type(found) in (int, float, str) and math.isfinite(number := float(found)):
            return number
    except (ValueError, OverflowError):
        pass
    place = f"at '{path}'" if path else "as a whole"
    raise ValueError(f"is not a number {place}, but {json.dumps(found)[:40]}")


def _step(found: Any, steps: list[str], path: str) -> Any:
    """Go one level down, and remove the steps taken. A key may itself hold dots."""
    if isinstance(found, dict):
        for length in range(len(steps), 0, -1):
            if (key := ".".join(steps[:length])) in found:
                del steps[:length]
                return found[key]
        raise ValueError(f"has no field '{path}', only {', '.join(found)[:100] or 'none'}")
    if isinstance(found, list) and steps[0].isdecimal() and int(steps[0]) < len(found):
        return found[int(steps.pop(0))]
    raise ValueError(f"has no field '{path}'")
