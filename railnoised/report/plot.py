"""What a plot shows. A NaN is a gap in a line or a band."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import UTC, tzinfo
from typing import TYPE_CHECKING, Literal

from railnoised.report.palette import Tone

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Axis:
    """One axis of a plot.

    A `time` axis takes Unix seconds and shows them in `zone`. `ticks` maps values to labels.
    """

    label: str = ""
    scale: Literal["linear", "log", "time"] = "linear"
    _: KW_ONLY
    zone: tzinfo = UTC
    range: tuple[float, float] | None = None
    ticks: Mapping[float, str] | None = None


@dataclass(frozen=True)
class Line:
    """A line through points.

    Layers with the same `colour`, a small number, match; otherwise each takes the next one.
    """

    x: "ArrayLike"
    y: "ArrayLike"
    label: str = ""
    _: KW_ONLY
    dashed: bool = False
    colour: int | None = None


@dataclass(frozen=True)
class Points:
    """Separate points on a plot. `error` is the length of each point's bar above and below it."""

    x: "ArrayLike"
    y: "ArrayLike"
    label: str = ""
    _: KW_ONLY
    error: "ArrayLike | None" = None
    colour: int | None = None


@dataclass(frozen=True)
class Band:
    """The area between two curves."""

    x: "ArrayLike"
    low: "ArrayLike"
    high: "ArrayLike"
    label: str = ""
    _: KW_ONLY
    colour: int | None = None


@dataclass(frozen=True)
class Limit:
    """A level line, across the plot or only over `spans` of the x axis."""

    value: float
    label: str = ""
    _: KW_ONLY
    spans: Sequence[tuple[float, float]] | None = None
    dashed: bool = False


@dataclass(frozen=True)
class Shade:
    """Stretches of the x axis, tinted from top to bottom."""

    spans: Sequence[tuple[float, float]]
    label: str = ""
    _: KW_ONLY
    colour: int | None = None


@dataclass(frozen=True)
class Results:
    """Points in the color and the shape of one verdict."""

    points: Sequence[tuple[float, float]]
    label: str
    tone: Tone


@dataclass(frozen=True)
class Lane:
    """The stretches of the x axis in which one sound was heard."""

    name: str
    spans: Sequence[tuple[float, float]]
    proposed: bool = False


@dataclass(frozen=True)
class Sounds:
    """Named lanes above a plot, so that a sound that comes often is labeled once."""

    lanes: Sequence[Lane]


Layer = Line | Points | Band | Limit | Shade | Results | Sounds


@dataclass(frozen=True)
class Plot:
    """A plot with two axes and a caption.

    It is as wide as the page's text; `height` is in inches. Labeled layers make the legend.
    """

    x: Axis
    y: Axis
    layers: Sequence[Layer]
    caption: str = ""
    _: KW_ONLY
    height: float = 3.0
