"""What an emulator measures when it is given nothing to play."""

import itertools
import math
import random
from collections.abc import Iterator, Sequence

# Middle and swing. Any other name is taken for a level.
_RANGES = {
    "wind_speed": (3, 2),
    "wind_gust": (4.5, 2),
    "wind_direction": (200, 60),
    "temperature": (15, 3),
    "humidity": (60, 10),
    "pressure": (1010, 3),
}
_ABOVE_LAEQ = {"LC": 6, "LZ": 8, "max": 3, "min": -3, "peak": 14, "_": -18}


def endless_rows(names: Sequence[str]) -> Iterator[dict[str, float]]:
    """The same rows every time, with one decimal, and no two neighbors alike."""
    chance = random.Random(0)
    for second in itertools.count():
        swell = 0.8 * math.sin(second / 9) + (-1) ** second * chance.uniform(0.1, 0.2)
        yield {name: round(_value(name, second, swell), 1) for name in names}


def _value(name: str, second: int, swell: float) -> float:
    if name == "rain":
        return 0
    if name == "dose":
        return second / 10
    level = 55 + sum(offset for part, offset in _ABOVE_LAEQ.items() if part in name)
    middle, swing = _RANGES.get(name, (level, 10))
    return middle + swing * swell
