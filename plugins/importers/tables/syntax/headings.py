"""What a column's heading says that it holds."""

import re
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import lru_cache

from railnoised import Quantity
from railnoised_plugins.importers.tables.syntax.cells import folded


class Role(Enum):
    """The part that a column plays in its table."""

    VALUE = auto()
    TIME = auto()
    START = auto()
    END = auto()
    DURATION = auto()
    MEASURED = auto()
    OVERLOAD = auto()
    UNDER_RANGE = auto()
    FLAGS = auto()
    EXCLUDE = auto()
    MARKER_TEXT = auto()
    MARKER_SWITCH = auto()
    RECORD_TYPE = auto()
    MONITOR = auto()
    IGNORE = auto()


@dataclass(frozen=True)
class Meaning:
    """What a column holds. A stored value is the cell times `scale`, plus `shift`.

    `assumed` is what the heading leaves open and how that was settled. Of several columns for
    one quantity, that with the lowest `doubt` is read.
    """

    role: Role
    quantity: str = ""
    scale: float = 1.0
    shift: float = 0.0
    assumed: tuple[str, ...] = ()
    doubt: int = 0
    estimated: bool = False
    interval: float | None = None
    declared: Quantity | None = None
    """The quantity, if the file itself defines it."""
    octave: bool = False
    utc_offset: float | None = None
    zone: str = ""
    time_unit: str = ""
    """Of timestamps or lengths: a key of `SECONDS`, or `hhmm`, `hhmmss` or `mmss`."""
    number: int = 0
    """Which of an instrument's dosimeters the column belongs to, as in `Lavg-2`."""
    settings: tuple[tuple[str, float], ...] = ()
    """The dosimeter's settings that the heading states."""
    instead_of: str = ""
    """The quantity that `--column` gave, which the column cannot be."""
    weighting_assumed: bool = False
    reach: int = 0
    """-1 if the heading calls an average the row's own, and 1 if it hints that it runs on."""
    vouched: bool = False
    """Whether the user gave the interval with `--column`, and so says that it is each row's own."""

    @property
    def is_average(self) -> bool:
        """Whether this is a broadband Leq or Lavg, which meters also log over longer times."""
        return self.quantity.endswith(("eq", LAVG))


LAVG = "Lavg"
CONTACT = "hvac_running"
SETTINGS = {
    "exchange_rate": r"exch(?:ange|\.)?(?:.?rate)?|doubling.?rate|q.?factor|(?:q|er)(?![a-z])",
    "threshold": r"thresh(?:old)?|cut[ -]?off",
    "criterion": r"criteri(?:on|a)",
}
_SETTING_LETTERS = {"threshold": "|thr?|tl?|lt", "criterion": "|crit|cl?|lc"}
_DOSE_AVERAGE = re.compile(r"(?<![a-z])l[ _]?(?:a?s?[ _]?avg|(?:as?)?av(?![a-z])|(?=osha|dod))")
# The exchange rate, threshold and criterion that a standard's name stands for.
_STANDARDS: dict[str, tuple[float, ...]] = {
    r"(?:[om]sha)?[\W_]*pel": (5, 90, 90),
    r"(?:[om]sha)?[\W_]*(?:hca?|hearing conservation)|fra": (5, 80, 90),
    r"acgih|niosh": (3, 80, 85),
    r"[om]sha": (5,),
    r"iso|eu": (3,),
    r"dod": (4,),
}

_ROLES = {
    r"(momentary)?(over(load(ed)?|range)?|ovld?)(flag)?": Role.OVERLOAD,
    r"under(range|load)?(flag)?": Role.UNDER_RANGE,
    r"exclu(ded?|sion)|invalid|paused?": Role.EXCLUDE,
    r"markers?": Role.MARKER_TEXT,
    r"ignore": Role.IGNORE,
}
_LABELED = r"(?:name|id|no|nr|num|number|code|label|serial(?:no|number)?)?"
_METERS = re.compile(
    r"(?:noise|sound|level)*(?:monitor(?:ing(?:terminal|station))?|nmt|terminal|station|sensor|device"
    r"|instrument|meter|slm|logger|dosimeter|badge|serial|channel|mic(?:rophone)?|node|employee|worker"
    rf"|wearer|person|subject|sn|unit(?=id|no|num|name)|gerat|capteur){_LABELED}"
)
_PLACES = re.compile(
    r"(?:measur(?:ement|ing)|monitoring)?(?:site|location|position|point|place|room|receiver|receptor"
    rf"|(?:camp)?car|bunk|user|operator|messstelle|messpunkt|standort){_LABELED}"
)
# These name a meter in some tables, and each row in others.
VAGUE_NAMES = ("name", "id", "address")
# Headings that some files give to each row's length, and others to its time or a running total.
_LENGTHS = re.compile(
    r"(?:(?:event|measure(?:ment|d)?|meas|measuring|integration|averaging|sampl(?:e|ing)|log(?:ging)?"
    r"|record|interval|run|exposure|total)(?:duration|time|length|period|interval)"
    r"|length|period|interval|dur|(?:mess)?dauer|duree|duracion|durata)"
)
SECONDS = {"ms": 0.001, "s": 1, "sec": 1, "seconds": 1, "m": 60, "min": 60, "minutes": 60}
SECONDS |= {"h": 3600, "hr": 3600, "hours": 3600}
_TIME_UNIT = "|".join(sorted(SECONDS, key=len, reverse=True))
_TIME = re.compile(
    r"(?:period|interval|local|iso|utc|gmt|unix|sample|log|elapsed)*"
    r"(?P<before>start|begin|from|end|stop|to)?"
    r"(?P<what>(?:date|and|time|stamp|ofday|epoch|datum|uhrzeit|zeit|heure|temps|fecha|hora)*)"
    rf"(?P<after>start|end|stop)?(?:local|(?:utc|gmt)\d*|iso|unix|{_TIME_UNIT}|[ymdhs]{{4,}})*"
)
_ENDS_IN_TIME_UNIT = re.compile(rf"[\s(\[/_,]({_TIME_UNIT}|hh?\W?mm(?:\W?ss)?|mm\W?ss)\W*$")
_IANA_ZONE = re.compile(r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/[\w/-]+")
_NOMINAL_BANDS = {
    round(tenth * 10**decade, 2)
    for tenth in (1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8)
    for decade in range(5)
    if 6 < tenth * 10**decade <= 20000
}
_LEVEL = re.compile(
    r"(?P<l>lp?)?(?P<weighting>[abcz])?(?P<detector>[fsi])?"
    r"(?P<kind>eq|max|min|(?:peak|pk)(?:max)?)?(?P<later>[abcz])?(?P<later_detector>[fsi])?"
)
_LEVEL_WORDS = {"fast": "f", "slow": "s", "impulse": "i", "lin": "z", "linear": "z", "flat": "z"}
_LEVEL_WORDS |= {"maximum": "max", "minimum": "min", "equivalent": "eq", "t": "", "aleq": "laeq"}
_OWN_ROW = re.compile(r"(?<![a-z])(dt|short|interval|period)(?![a-z])")
RUNNING = re.compile(r"\(t\)|(?i:run|cum|total|overall|gesamt|since|so far)")
_ANY_LEVEL = {"level", "sound", "noise", "spl", "db", "decibel", "decibels"}

_SPEEDS = {"ms": 1, "mps": 1, "mph": 0.44704, "kmh": 1 / 3.6, "kph": 1 / 3.6}
_SPEEDS |= dict.fromkeys(("kn", "kt", "kts", "knots"), 1852 / 3600)
_PRESSURES = {"hpa": 1, "mb": 1, "mbar": 1, "kpa": 10, "inhg": 33.8639, "mmhg": 1.33322}
# Quantity: its names, the scale of each unit, and the unit assumed where that matters.
_OTHERS: dict[str, tuple[str, dict[str, float], str]] = {
    "wind_gust": ("(wind)?gust(speed)?|maxwind(speed)?|wind(speed)?max", _SPEEDS, "m/s"),
    "wind_direction": ("winddir(ection)?|wdir|wd", {"deg": 1, "degrees": 1}, ""),
    "wind_speed": ("(avg|mean)?wind(speed|spd)?(avg|mean)?|wspd|ws", _SPEEDS, "m/s"),
    "temperature": ("(air|outdoor|outside)?temp(erature)?(out)?(deg)?", {"c": 1, "f": 5 / 9}, "°C"),
    "humidity": ("(rel|relative)?humidity(rh)?|rh", {"percent": 1, "pct": 1}, ""),
    "pressure": ("(air|baro|barometric|atmospheric)?pressure|baro(meter)?", _PRESSURES, "hPa"),
    "rain": ("rain(fall)?|precip(itation)?", {"mm": 1, "in": 25.4, "inches": 25.4}, "mm"),
    "dose": ("(noise)?dose", {"percent": 1}, ""),
    CONTACT: ("hvacrunning", {"percent": 0.01, "pct": 0.01}, ""),
    "twa": ("twa", {"db": 1, "dba": 1}, ""),
}


def compact(heading: str) -> str:
    """Only the letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", folded(heading).lower())


@lru_cache(maxsize=16384)
def meaning_of(heading: str) -> Meaning | None:
    """None unless every word is understood: `LAeq limit` is not `LAeq`."""
    text = folded(heading).lower().strip()
    if not text or len(text) > 120:
        return None
    bare = compact(re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", text))
    for pattern, role in _ROLES.items():
        if re.fullmatch(pattern, bare):
            return Meaning(role)
    if length := re.fullmatch(f"duration({_TIME_UNIT}|hh?mm|mmss)?(hh?mmss)?", compact(text)):
        unit = length[1] or ""
        return Meaning(Role.DURATION, time_unit=unit, assumed=() if unit else ("in seconds",))
    if meaning := _time(text, bare):
        return replace(meaning, zone="".join(_IANA_ZONE.findall(heading)[:1]))
    if length := re.fullmatch(
        f"{_LENGTHS.pattern}({_TIME_UNIT}|hh?mm|mmss)?(hh?mmss)?", compact(text)
    ):
        unit = length[1] or ""
        return Meaning(
            Role.DURATION, time_unit=unit, assumed=() if unit else ("in seconds",), doubt=1
        )
    if _METERS.fullmatch(bare) or _PLACES.fullmatch(bare) or bare in VAGUE_NAMES:
        return Meaning(Role.MONITOR, doubt=0 if _METERS.fullmatch(bare) else 1)
    if other := _other(text):
        return other
    text, own = _OWN_ROW.subn(" ", text)
    meaning = _dose_average(text) or _level(text) or _numbered(text)
    reach = -1 if own else 1 if RUNNING.search(heading) else 0
    return replace(meaning, reach=reach) if meaning else None


def names_dose_average(heading: str) -> bool:
    """Whether a heading has `Lavg` in it, whatever else it says."""
    return bool(_DOSE_AVERAGE.search(folded(heading).lower()))


def _dose_average(text: str) -> Meaning | None:
    text, found = _DOSE_AVERAGE.subn(" ", text, count=1)
    if not found:
        return None
    settings: dict[str, float] = {}
    for names, values in _STANDARDS.items():
        text, found = re.subn(rf"(?<![a-z])(?:{names})(?![a-z])", " ", text)
        if found:
            settings.update(zip(SETTINGS, values, strict=False))
    for key, words in SETTINGS.items():
        name = f"(?<![a-z])(?:{words}{_SETTING_LETTERS.get(key, '')})"
        if stated := re.search(rf"{name}[ :=]*(\d+)|(\d+) ?db {name}(?![a-z])", text):
            settings[key], text = float(stated[1] or stated[2]), text.replace(stated[0], " ", 1)
    if stated := re.search(r"(?<![\d.])([3-6]) ?db(?![a-z])", text):
        settings["exchange_rate"], text = float(stated[1]), text.replace(stated[0], " ", 1)
    interval, text = _interval_in(text)
    words = re.sub(r"db ?\(?a?\)?|dosimeter|dose|slow|\ba\b|[\W_]", "", text)
    if not re.fullmatch("[1-9]?", words):
        return None
    number = int(words or 0)
    return Meaning(
        Role.VALUE, LAVG, interval=interval, number=number, settings=(*settings.items(),)
    )


def _numbered(text: str) -> Meaning | None:
    """Such as `Lmax-1`. Only an `Lavg` beside it shows that the number is a dosimeter's."""
    found = re.fullmatch(r"(.*(?:eq|max|mx|min|mn|peak|pk|dose|twa))[-_ #(]*([1-9])\)?( .*)?", text)
    name = found and found[1].replace("mx", "max").replace("mn", "min") + (found[3] or "")
    meaning = (_other(name) or _level(name)) if name else None
    return replace(meaning, number=int(found[2])) if meaning and found else None


def _interval_in(text: str) -> tuple[float | None, str]:
    """The seconds of a `1s` or `15 min` in a heading, and the rest of the heading."""
    if found := re.search(rf"(?<![\d.])(\d+(?:\.\d+)?) ?({_TIME_UNIT})(?![a-z])", text):
        return float(found[1]) * SECONDS[found[2]] or None, text.replace(found[0], " ", 1)
    return None, text


def names_time(heading: str) -> bool:
    """Whether a cell can only be the heading of timestamps. `Start` alone may be a row's type."""
    if not re.search("date|time|zeit", heading, re.IGNORECASE):
        return False
    meaning = meaning_of(heading)
    return meaning is not None and meaning.role in (Role.TIME, Role.START, Role.END)


def _time(text: str, bare: str) -> Meaning | None:
    found = _TIME.fullmatch(bare)
    edge = found and (found["before"] or found["after"])
    if not (edge or (found and found["what"]) or bare in ("t", "utc", "unix", "elapsed")):
        return None
    role = Role.END if edge in ("end", "stop", "to") else Role.START if edge else Role.TIME
    if zone := re.search(r"(?:utc|gmt)\s*(?:([-+])\s*(\d\d?)(?::?(\d\d))?)?", text):
        offset = int(zone[2] or 0) * 3600 + int(zone[3] or 0) * 60
        return Meaning(role, utc_offset=-offset if zone[1] == "-" else offset)
    unit = _ENDS_IN_TIME_UNIT.search(text)
    return Meaning(role, time_unit=re.sub("^h?hmm", "hhmm", compact(unit[1])) if unit else "")


def _other(text: str) -> Meaning | None:
    for quantity, (names, units, usual) in _OTHERS.items():
        if found := re.fullmatch(f"(?:{names})(?P<unit>{'|'.join(units)})?", compact(text)):
            if unit := found["unit"] or ("percent" if "%" in text and "percent" in units else ""):
                return Meaning(Role.VALUE, quantity, units[unit], -160 / 9 if unit == "f" else 0)
            assumed = (f"in {usual}",) if usual else ()
            return Meaning(Role.VALUE, quantity, assumed=assumed, doubt=len(assumed))
    return None


def _level(text: str) -> Meaning | None:
    if re.search(r"db[\W_]*fs", text):
        return None  # relative to a converter's full scale, so no sound level
    text, octave = re.subn(r"\b1/1( oct(ave)?)?\b", " ", text)
    text, third = re.subn(r"\b1/3( oct(ave)?)?\b", " ", text)
    text = re.sub(r"re\.? ?20 ?u?pa|sound pressure", " spl ", text)
    text = re.sub(r"\b([abcz])[- ]?weight(ed|ing)", r" db\1 ", text)
    in_unit = re.search(r"db[\s(\[_-]*([abcz])(?![a-z])", text)
    text = re.sub(r"(db)+([\s(\[_-]*[abcz](?![a-z]))?", " db ", text)
    interval, text = _interval_in(text)
    band = None
    frequency = r"(\d+(?:[.,]\d+)?) ?(k?)"
    if found := re.search(f"{frequency}hz", text) or re.search(rf"[ _]{frequency}(?![\w'%])", text):
        band = round(float(found[1].replace(",", ".")) * (1000 if found[2] else 1), 2)
        text = text.replace(found[0], " ", 1)
        if band not in _NOMINAL_BANDS:
            return None
    elif octave or third:
        return None
    words = re.findall(r"[a-z0-9]+", text)
    name = _LEVEL.fullmatch("".join(_LEVEL_WORDS.get(w, w) for w in words if w not in _ANY_LEVEL))
    if not name or not (name["l"] or name["kind"] == "eq" or band or _ANY_LEVEL & {*words}):
        return None
    if (
        band
        and band < 100
        and not (name["kind"] or octave or third or (found and "hz" in found[0]))
    ):
        return None  # `LAF 10` is more likely a percentile
    weightings = {name["weighting"], name["later"], in_unit and in_unit[1]} - {None}
    if len(weightings) > 1:
        return None
    weighting = "".join(map(str, weightings)).upper()
    detector = (name["detector"] or name["later_detector"] or "").upper()
    named = _level_name(weighting, detector, name["kind"] or "", band)
    if named is None:
        return None
    quantity, assumed, estimated = named
    return Meaning(
        Role.VALUE,
        quantity if band is None else f"{quantity}_{band:g}",
        assumed=assumed,
        doubt=len(assumed) + estimated,
        estimated=estimated,
        weighting_assumed=not weighting and band is None,
        interval=interval,
        octave=bool(octave),
    )


def _level_name(
    weighting: str, detector: str, kind: str, band: float | None
) -> tuple[str, tuple[str, ...], bool] | None:
    """The quantity, what had to be assumed, and whether it is an Leq only by estimate."""
    assumed = []
    if kind.startswith("p"):
        # Peaks are C- or Z-weighted about equally often, so neither can be assumed.
        return (f"L{weighting}peak", (), False) if weighting else None
    if not weighting:
        weighting = "Z" if band else "A"
        assumed.append("unweighted" if band else "A-weighted")
    if kind == "eq":
        return f"L{weighting}{'Ieq' if detector == 'I' else 'eq'}", tuple(assumed), False
    if kind and not detector:
        if band:
            return None
        detector = "F"
        assumed.append("Fast")
    if detector:
        return f"L{weighting}{detector}{kind}", tuple(assumed), False
    assumed.append("each row's Leq" if band else "spot readings, whose Leq is flagged as estimated")
    return f"L{weighting}eq", tuple(assumed), not band
