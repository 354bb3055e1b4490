"""What a plot can show. Colors are Rich styles; keep to the 16 that every terminal has."""

from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Line:
    """Points joined in order, or with `joined=False` left as dots. NaN breaks the line."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    _: KW_ONLY
    colour: str = "cyan"
    joined: bool = True


@dataclass(frozen=True, eq=False)
class Bars:
    """Bars centered on evenly spaced, ascending `x`. NaN leaves a gap."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    _: KW_ONLY
    colour: str = "cyan"


@dataclass(frozen=True)
class Limit:
    """A level across the whole plot."""

    y: float
    label: str = ""
    _: KW_ONLY
    colour: str = "red"
