"""How a number from an instrument becomes a quantity."""

import math
import re

from pydantic import Field

from railnoised import Combine, InputError, Options, Quantity, find_quantity

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def number(text: str) -> float | None:
    """The number that the whole text spells. Python alone would also take `nan` and `1_0`."""
    return float(text) if _NUMBER.fullmatch(text := text.strip()) else None


class Source(Options):
    """The keys that every configured quantity has."""

    scale: float = 1
    """What the instrument's number is multiplied by."""

    offset: float = 0
    """What is added after scaling."""

    missing: tuple[float, ...] = ()
    """The numbers by which the instrument means "no value"."""

    unit: str | None = None
    """The unit of a quantity that is not a standard one."""

    combine: Combine = Combine.MEAN
    """How such a quantity combines over time."""

    decimals: int = Field(2, ge=0, le=6)
    """How many decimals of it are kept."""

    def value(self, raw: float) -> float | None:
        scaled = raw * self.scale + self.offset
        return None if raw in self.missing or not math.isfinite(scaled) else scaled

    def declaration(self, name: str) -> Quantity | None:
        """The new quantity that this makes of `name`, or None if that is a standard one."""
        try:
            standard = find_quantity(name)
        except InputError as error:
            if self.unit is None:
                raise InputError(f"{error} A quantity of your own needs a 'unit'.") from None
            if self.unit.startswith("dB") and "combine" not in self.model_fields_set:
                return Quantity(name, self.unit, Combine.ENERGY_MEAN, self.decimals)
            return Quantity(name, self.unit, self.combine, self.decimals)
        if self.model_fields_set & {"unit", "combine", "decimals"}:
            raise InputError(
                f"{name} is always stored in {standard.unit}; leave out 'unit', 'combine' and "
                "'decimals', and convert with 'scale' and 'offset'."
            )
        return None
