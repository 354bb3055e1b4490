"""A run of one instrument's rows as a message, column by column."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, Strict, model_validator

from railnoised import Combine, InputError, Quantity, Series, find_quantity
from railnoised_plugins.mqtt.protocol.encoding import Body, Number, Origin, Real, encode

_EARLIEST, _LATEST = -2_208_988_800, 7_289_654_400  # the years 1900 to 2200
_Length = Annotated[Real, Field(ge=0.001, le=366 * 86400)]
_Offset = Annotated[Real, Field(ge=0, le=_LATEST - _EARLIEST)]
_Flags = Annotated[int, Strict(), Field(ge=0, lt=2**31)]
_Value = Annotated[Real, Field(ge=-(2.0**53), le=2.0**53)]
# A collector of the first release takes these only if they are declared.
_NEWER = ("hvac_running",)


class Declared(Body):
    """A quantity whose name does not say all about it."""

    unit: Annotated[str, Field(max_length=100, pattern=r"^[^\x00]*$")]
    combine: Combine
    decimals: int
    plausible: tuple[Real | None, Real | None]

    @classmethod
    def of(cls, quantity: Quantity) -> Self:
        low, high = (float(limit) if np.isfinite(limit) else None for limit in quantity.plausible)
        return cls(
            unit=quantity.unit,
            combine=quantity.combine,
            decimals=quantity.decimals,
            plausible=(low, high),
        )

    def quantity(self, name: str) -> Quantity:
        low, high = self.plausible
        limits = (-np.inf if low is None else low, np.inf if high is None else high)
        return Quantity(name, self.unit, self.combine, self.decimals, limits)


class Rows(Body):
    origin: Origin
    first: Number
    time: Annotated[Real, Field(ge=_EARLIEST, lt=_LATEST)]
    offset: list[_Offset] | None = None
    duration: _Length | list[_Length] = 1.0
    seconds: _Length | list[_Length] | None = None
    flags: _Flags | list[_Flags] = 0
    values: Annotated[dict[str, list[_Value | None]], Field(min_length=1, max_length=1000)]
    quantities: dict[str, Declared] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        columns = [self.offset, self.duration, self.seconds, self.flags, *self.values.values()]
        if not self.count or any(len(c) != self.count for c in columns if isinstance(c, list)):
            raise ValueError("its columns are empty or differ in length")
        try:
            self.described()
        except InputError as error:
            raise ValueError(str(error)) from None
        end = _EARLIEST * 1000
        for start, duration in zip(self.starts, self._each(self.duration), strict=True):
            if start < end or start >= _LATEST * 1000:
                raise ValueError("its rows overlap, are out of order or lie after 2200")
            end = start + round(duration * 1000)
        return self

    @property
    def count(self) -> int:
        return len(next(iter(self.values.values())))

    @cached_property
    def starts(self) -> list[int]:
        """Each row's start in Unix milliseconds."""
        start = round(self.time * 1000)
        if self.offset is not None:
            return [start + round(offset * 1000) for offset in self.offset]
        starts = []
        for duration in self._each(self.duration):
            starts.append(start)
            start += round(duration * 1000)
        return starts

    def head(self, count: int) -> Self:
        """The first rows alone."""
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        fields = {n: each[:count] if isinstance(each, list) else each for n, each in fields.items()}
        values = {name: column[:count] for name, column in self.values.items()}
        return self.model_validate(fields | {"values": values})

    @property
    def durations(self) -> list[float]:
        return self._each(self.duration)

    def described(self) -> list[Quantity]:
        """The quantity of each column of `values`."""
        return [
            self.quantities[name].quantity(name) if name in self.quantities else find_quantity(name)
            for name in self.values
        ]

    def rows(self) -> Iterator[tuple[int, float, float, int, tuple[float | None, ...]]]:
        """Each row's start in milliseconds, duration, measured seconds, flags and values."""
        timing = (self.duration, self.seconds or self.duration, self.flags)
        durations, seconds, flags = (self._each(column) for column in timing)
        values = zip(*self.values.values(), strict=True)
        return zip(self.starts, durations, seconds, flags, values, strict=True)

    def series(self) -> Series:
        return Series.of(
            np.array(self.starts) / 1000,
            self.duration,
            {name: np.array(column, dtype=np.float64) for name, column in self.values.items()},
            flags=self.flags,
            seconds=self.seconds,
            declared=self.described(),
        )

    def _each(self, column: Any) -> list[Any]:
        return column if isinstance(column, list) else [column] * self.count


def encode_rows(origin: str, first: int, rows: Series) -> bytes:
    """Whatever has its usual value is left out, since a cellular link pays for each byte."""
    start, end, seconds = (np.rint(each * 1000) for each in (rows.start, rows.end, rows.seconds))
    fields: dict[str, Any] = {"time": _short(start[:1] / 1000)}
    if (start[1:] != end[:-1]).any():
        fields["offset"] = _column((start - start[0]) / 1000)
    if (end - start != 1000).any():
        fields["duration"] = _short((end - start) / 1000)
    if (seconds != end - start).any():
        fields["seconds"] = _short(seconds / 1000)
    if rows.flags.any():
        fields["flags"] = _short(rows.flags)
    present = {name: each for name, each in rows.values.items() if not np.isnan(each).all()}
    fields["values"] = {name: _column(each) for name, each in present.items()}
    if unusual := [each for each in map(rows.quantity, present) if not _is_standard(each)]:
        fields["quantities"] = {each.name: Declared.of(each).model_dump() for each in unusual}
    return encode(origin=origin, first=first, **fields)


def _is_standard(quantity: Quantity) -> bool:
    if quantity.name in _NEWER:
        return False
    try:
        return find_quantity(quantity.name) == quantity
    except InputError:
        return False


def _column(numbers: NDArray[Any]) -> list[Any]:
    return [
        None if number != number else int(number) if number % 1 == 0 else number
        for number in numbers.tolist()
    ]


def _short(numbers: NDArray[Any]) -> Any:
    """One number where every row has the same."""
    return _column(numbers[:1])[0] if (numbers == numbers[0]).all() else _column(numbers)
