"""The measured values of a table: in SI units, without the numbers that stand for none."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from railnoised import Combine, Flag, InputError, Quantity, find_quantity
from railnoised_plugins.importers.tables.columns.header import Header
from railnoised_plugins.importers.tables.dialect import Dialect
from railnoised_plugins.importers.tables.notes import Count
from railnoised_plugins.importers.tables.syntax.cells import Cells, Floats
from railnoised_plugins.importers.tables.syntax.headings import CONTACT, LAVG, Meaning
from railnoised_plugins.importers.tables.syntax.numbers import UNREADABLE, read_numbers

_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_COMPASS = {point: 22.5 * index for index, point in enumerate(_POINTS.split())}
_STATES = dict.fromkeys(("on", "true", "yes", "closed", "running"), 1.0)
_STATES |= dict.fromkeys(("off", "false", "no", "open", "stopped"), 0.0)
_OVER = re.compile(r"[\s\"=]*(>|(ol|ovl?d?|over(load| ?range)?)\b)")
_LIKE_A_LEVEL = re.compile(r"(?i)^l\w{0,3}(avg|eq|pk|max|min|peak)|peak")
_THRESHOLDS = (80, 90)  # the lowest and the highest that dosimeters are usually set to
_LOWEST_LEVEL = -98.9  # meters write -99, -99.9 or -99.94 for no value


def _quantity(name: str) -> Quantity:
    with suppress(InputError):
        return find_quantity(name)
    return Quantity(name, "", Combine.MEAN, 6)


class Values:
    """The reader of the columns that hold quantities."""

    def __init__(self, header: Header, columns: dict[int, Meaning], dialect: Dialect) -> None:
        self._columns, self._dialect = list(columns), dialect
        self._quantities = [each.declared or _quantity(each.quantity) for each in columns.values()]
        self._scale = np.array([[each.scale] for each in columns.values()])
        self._shift = np.array([[each.shift] for each in columns.values()])
        self._low, self._high = np.array([each.plausible for each in self._quantities]).T[..., None]
        names = [each.name for each in self._quantities]
        self._levels = np.array([name.startswith("L") for name in names])
        self._broadband = self._levels & np.array(["_" not in name for name in names])
        self._low[self._levels] = _LOWEST_LEVEL
        self._compass = names.index("wind_direction") if "wind_direction" in names else None
        self._contact = names.index(CONTACT) if CONTACT in names else None
        self._averages = [
            k for k, name in enumerate(names) if name == LAVG and not dialect.verbatim
        ]
        self._beside_average = [
            k
            for k, heading in enumerate(header.headings)
            if (k in columns and columns[k].quantity != LAVG)
            or (k not in columns and _LIKE_A_LEVEL.search(heading))
        ]
        self._leqs = [k for k, name in enumerate(names) if name == "LAeq"]
        self._maxima = [k for k, name in enumerate(names) if name in ("LASmax", "LAFmax")]
        self._used = np.zeros(len(columns), bool)
        self._finer = np.zeros(len(columns), bool)
        self._unreadable, self._sentinels, self._idle = Count(), Count(), Count()
        self._lost = Count()
        self._negative = self._positive = False

    def read(self, cells: Cells) -> Floats:
        """One line of numbers for each column; NaN where a cell gives none."""
        numbers = read_numbers(cells.columns(*self._columns)).reshape(-1, len(cells))
        if self._compass is not None:
            for shape, rows, _ in cells.columns(self._columns[self._compass]).shapes():
                if (point := shape.strip(' "')) in _COMPASS:
                    numbers[self._compass, rows] = _COMPASS[point]
        zero = numbers == 0
        numbers = numbers * self._scale + self._shift
        if self._contact is not None:
            self._read_contact(cells, numbers[self._contact], self._contact)
        void = np.isinf(numbers)
        if not self._dialect.verbatim:
            void |= (numbers < self._low) | (numbers > self._high)
            void |= zero & self._broadband[:, None]
        if self._averages:
            levels = np.where(void, np.nan, numbers)
            # A dash may also stand for a fault, so only a quiet row shows that it means no dose.
            dashed = (numbers < _LOWEST_LEVEL) & (levels[self._maxima] < _THRESHOLDS[0]).any(axis=0)
            idle = (zero | np.isnan(numbers) | dashed)[self._averages] & self._is_measuring(cells)
            loud = (levels[self._leqs] > _THRESHOLDS[1]).any(axis=0)
            self._lost.add(cells.line[idle[0] & loud])
            idle &= ~loud
            numbers[self._averages] = np.where(idle, 0, numbers[self._averages])
            void[self._averages] &= ~idle
            self._idle.add(cells.line[idle[0]])
        if void.any():
            unreadable = numbers == UNREADABLE
            self._unreadable.add(cells.line[np.nonzero(unreadable)[1]])
            expected = zero & self._dialect.zero_is_unused
            self._sentinels.add(cells.line[np.nonzero(void & ~unreadable & ~expected)[1]])
            numbers[void] = np.nan
        self._used |= (~np.isnan(numbers) & ~(zero & self._dialect.zero_is_unused)).any(axis=1)
        if not self._positive:
            self._negative |= bool((numbers[self._broadband] < 0).any())
            self._positive = bool((numbers[self._broadband] > 0).any())
        hundredths = numbers[~self._finer] * 100
        self._finer[~self._finer] = (np.abs(hundredths - np.rint(hundredths)) > 0.01).any(axis=1)
        return np.asarray(numbers)

    def _read_contact(self, cells: Cells, shares: Floats, place: int) -> None:
        for shape, rows, _ in cells.columns(self._columns[place]).shapes():
            if (word := shape.strip(' "')) in _STATES:
                shares[rows] = _STATES[word]
            elif "%" in shape and self._scale[place] == 1:
                shares[rows] /= 100
        # With only its zeros kept, the furnace would seem never to run.
        if len(lines := cells.line[shares == 100]):
            raise InputError(
                f"Line {lines[0]} has 100 for {CONTACT}, which runs from 0 to 1; if that is a "
                f"percentage, give --column 'HEADING={CONTACT} %'."
            )

    def _is_measuring(self, cells: Cells) -> NDArray[np.bool_]:
        """The rows in which a blank or 0 Lavg means sound under the threshold, and not a gap."""
        if not self._beside_average:
            return np.ones(len(cells), bool)
        others = read_numbers(cells.columns(*self._beside_average)).reshape(-1, len(cells))
        return np.asarray((np.isfinite(others) & (others > 0)).any(axis=0))

    def rename(self, old: str, new: str) -> None:
        self._quantities = [_quantity(new) if q.name == old else q for q in self._quantities]

    def range_flags(self, cells: Cells) -> NDArray[np.int64]:
        """Of rows with a level written as a bound, such as `>130`, or as a word for overload."""
        flags = np.zeros(len(cells), np.int64)
        if b">" in cells.data or b"<" in cells.data or self._unreadable.times:
            for column in np.array(self._columns)[self._broadband].tolist():
                for shape, rows, _ in cells.columns(column).shapes():
                    if _OVER.match(shape):
                        flags[rows] |= int(Flag.OVERLOAD)
                    elif "<" in shape:
                        flags[rows] |= int(Flag.UNDER_RANGE)
        return flags

    @property
    def uncalibrated(self) -> bool:
        """Whether the levels are all below 0 dB, as those relative to full scale are."""
        return self._negative and not self._positive and not self._dialect.verbatim

    def quantities(self) -> dict[int, Quantity]:
        """The quantities that had values, by their place among the columns read."""
        # Levels that share a fixed offset all round the same way, which would shift their mean.
        return {
            place: replace(each, decimals=3) if self._levels[place] and self._finer[place] else each
            for place, each in enumerate(self._quantities)
            if self._used[place]
        }

    def notes(self) -> list[str]:
        return [
            *self._idle.sentence("Took {n} row{s} with a blank or 0 Lavg as time without dose"),
            *self._lost.sentence(
                "Took a blank or 0 Lavg as missing in {n} row{s} whose LAeq is over 90 dB"
            ),
            *self._unreadable.sentence("Left out {n} unreadable value{s}"),
            *self._sentinels.sentence("Left out {n} placeholder{s} or impossible value{s}"),
        ]
