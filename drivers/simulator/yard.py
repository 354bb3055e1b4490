"""What happens in the yard: the weather, and each source's A-weighted energy second by second."""

import numpy as np
from numpy.typing import NDArray

from railnoised.acoustics.decibels import to_energy
from railnoised_drivers.simulator.chance import Floats, SeededRandom

Sources = dict[str, Floats]

DAY = 86400
_TRAIN_SLOT = 1200
# Long, long, short, long: the signal for a grade crossing.
_HORN_SIGNAL = np.array([1, 1, 1, 1, 0, 1, 1, 1, 1, 0, 1, 0, 1, 1, 1, 1, 1, 0], dtype=np.float64)


def daylight(chance: SeededRandom, utc_offset: int) -> Floats:
    """1 at 14:00 local time and -1 at 02:00."""
    since_peak = (chance.t + utc_offset) % DAY - 14 * 3600
    return np.asarray(np.cos(since_peak * (2 * np.pi / DAY)))


def weather(chance: SeededRandom, utc_offset: int) -> dict[str, Floats]:
    day = daylight(chance, utc_offset)
    breeze = 2.9 + 0.7 * day + 1.5 * chance.drifting("front", 30_000)
    speed = breeze * (1 + 0.2 * chance.drifting("lull", 200) + 0.2 * chance.drifting("gust", 7))
    veer = 70 * chance.drifting("veer", 20_000) + 15 * chance.drifting("eddy", 11)
    warmth = 6 * day + 5 * chance.drifting("air mass", 200_000)
    return {
        "wind_speed": speed,
        "wind_gust": speed * (1.05 + 0.25 * chance.each_second("puff")),
        "wind_direction": 250 + veer,
        "temperature": 14 + warmth,
        "humidity": 62 - 2.5 * warmth,
    }


def trackside(chance: SeededRandom, utc_offset: int) -> Sources:
    """Outdoors, 100 feet from the main line."""
    ambient = 50 + 3 * daylight(chance, utc_offset) + 2 * chance.drifting("ambient", 40)
    idling = np.clip(4 * chance.drifting("idling", 1500) - 1, 0, 1)
    wind = weather(chance, utc_offset)["wind_speed"]
    sources = _trains(chance)
    sources["engine"] += idling * to_energy(61)
    return {**sources, **_switching(chance), "air": to_energy(ambient) + wind**4 * to_energy(25)}


def bedside(chance: SeededRandom, utc_offset: int) -> Sources:
    """In a camp car beside the yard. How much gets in changes slowly, so some nights fail."""
    walls = to_energy(-19.3 + 3.5 * chance.drifting("walls", 50_000))
    sources = {name: walls * energy for name, energy in trackside(chance, utc_offset).items()}
    fan = np.clip(30 * chance.drifting("fan", 500), 0, 1)
    room = 36 + 1.5 * chance.drifting("room", 9) + 6 * fan
    return {**sources, "air": sources["air"] + to_energy(room)}


def crew(chance: SeededRandom, utc_offset: int) -> Sources:
    """On the shoulder of a switch crew's conductor, in and out of the cab."""
    throttle = 83.5 + 7 * chance.drifting("throttle", 170) + 3 * chance.drifting("job", 2300)
    aboard = np.clip(20 * chance.drifting("aboard", 900) + 12, 0.02, 1)
    radio = (chance.each_slot("radio", 6) < 0.1) * to_energy(84 + 8 * chance.each_second("voice"))
    outdoors = trackside(chance, utc_offset)
    return {
        **outdoors,
        "engine": outdoors["engine"] + aboard * to_energy(throttle),
        "impact": outdoors["impact"] * to_energy(7),
        "air": outdoors["air"] + radio + to_energy(66),
    }


def train_passing(chance: SeededRandom) -> NDArray[np.bool_]:
    """When a train stands out from the yard's background, as an observer would log it."""
    return np.asarray(sum(_trains(chance).values()) > to_energy(55))


def _trains(clock: SeededRandom) -> Sources:
    # Each yard has its own timetable, so no time of the hour is without trains in all of them.
    chance = SeededRandom(clock.seed, clock.t + (clock.seed - 1) * 137 % _TRAIN_SLOT)

    def drawn(name: str, low: float = 0, high: float = 1) -> Floats:
        return chance.each_slot(name, _TRAIN_SLOT, low, high)

    runs = drawn("train") < 0.6
    since_head = chance.t % _TRAIN_SLOT - np.floor(drawn("arrival", 200, 700))
    beyond_cars = np.maximum(-since_head, since_head - drawn("length", 70, 280)).clip(0)
    cars = drawn("cars", 71, 79) + 2.5 * chance.drifting("wheels", 4)
    signal = _HORN_SIGNAL[(since_head + 18).astype(np.int64).clip(-1, len(_HORN_SIGNAL) - 1)]
    sounded = runs & (drawn("crossing") < 0.55)
    return {
        "engine": runs * to_energy(drawn("locomotive", 82, 89)) * _passing(since_head / 9),
        "wheels": runs * to_energy(cars) * _passing(beyond_cars / 10),
        "horn": sounded * signal * to_energy(drawn("horn", 90, 97)) * _passing(since_head / 22),
    }


def _passing(distance: Floats) -> Floats:
    """The share of a source's energy that is heard at a distance along the track."""
    return 1 / (1 + distance**2) ** 2


def _switching(chance: SeededRandom) -> Sources:
    busy = 0.55 + 0.4 * chance.drifting("switching", 1700)

    def bursts(name: str, slot: int, share: float, low: float, high: float, decay: float) -> Floats:
        since = chance.t % slot - np.floor(chance.each_slot(f"{name} time", slot, 0, slot - 12))
        happens = (chance.each_slot(name, slot) < share * busy) & (since >= 0)
        level = chance.each_slot(f"{name} level", slot, low, high) - decay * since.clip(0)
        return np.asarray(happens * to_energy(level))

    return {
        "impact": bursts("coupling", 50, 0.8, 68, 85, decay=11),
        "squeal": bursts("retarder", 130, 0.5, 66, 78, decay=4),
    }
