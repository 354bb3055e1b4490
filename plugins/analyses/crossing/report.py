"""An approach to a crossing, for people and for scripts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from railnoised.report import (
    Axis,
    Band,
    Document,
    Fields,
    Heading,
    Limit,
    Line,
    Paragraph,
    Plot,
    Points,
    Shade,
    Table,
)
from railnoised_plugins.analyses.crossing.approach import LEGAL_LEAST, Approach, Moment
from railnoised_plugins.analyses.crossing.drop_off import PER_DOUBLING, DropOff
from railnoised_plugins.analyses.crossing.vehicles import Loss
from railnoised_plugins.analyses.shared.output import Block
from railnoised_plugins.analyses.shared.units import FOOT, MPH
from railnoised_plugins.analyses.shared.values import plain, whole

_METHOD = (
    "Lp = Lw + 10 log10(Q / (4 pi r^2k)), with the vehicle and the train due at the crossing "
    "together. These are levels, not audibility: there is no agreed threshold for that. Method and "
    "losses: R. M. Brach and R. M. Brach, Insertion Loss: Train & Light-vehicle Horns and "
    "Railroad-crossing Sound Levels, 158th meeting of the Acoustical Society of America, 2009."
)


@dataclass(frozen=True)
class Prediction:
    """An approach, with the times, the losses and the cabin noise to show beside it."""

    approach: Approach
    fit: DropOff | None
    times: Sequence[float]
    losses: Sequence[Loss]
    cabin: tuple[float, float]
    doubts: Sequence[str]

    def as_json(self) -> dict[str, Any]:
        approach, fit = self.approach, self.fit
        return {
            "sound_power": plain(approach.sound_power),
            "k": plain(self._k, 3),
            "drop_off": plain(self._k * PER_DOUBLING),
            "fit": fit
            and {
                "residual": plain(fit.residual),
                "bands": [
                    {"hz": whole(hz), "k": plain(line.k, 3), "residual": plain(line.residual)}
                    for hz, line in fit.bands.items()
                ],
            },
            "cabin": list(self.cabin),
            "losses": [loss._asdict() for loss in self.losses],
            "stopping": self._moment_json(approach.at(approach.stopping_time)),
            "last_chance": self._moment_json(approach.at(approach.last_chance)),
            "notes": self._notes(),
            "times": [self._moment_json(moment) for moment, _ in self._moments()],
        }

    def as_document(self) -> Document:
        marks = Paragraph(
            "Levels are dB(A) and distances are to the crossing. * The time needed to stop. "
            "** The last point from which the vehicle stops short of the crossing."
        )
        blocks: list[Block] = [Fields(self._summary()), self._plot(), self._table(), marks]
        blocks += map(Paragraph, self._notes())
        if self.fit:
            blocks += _fit_blocks(self.fit)
        return Document("Horn level at a crossing", [*blocks, Paragraph(_METHOD, small=True)])

    @property
    def _k(self) -> float:
        return self.fit.k if self.fit else float(self.approach.exponents[0])

    def _moments(self) -> list[tuple[Moment, str]]:
        marked = {self.approach.stopping_time: "*", self.approach.last_chance: "**"}
        times = sorted({*self.times, *marked}, reverse=True)
        return [(self.approach.at(seconds), marked.get(seconds, "")) for seconds in times]

    def _moment_json(self, moment: Moment) -> dict[str, Any]:
        inside = [
            [plain(moment.outside - each.most), plain(moment.outside - each.least)]
            for each in self.losses
        ]
        return {name: plain(value) for name, value in moment._asdict().items()} | {"inside": inside}

    def _notes(self) -> list[str]:
        site, notes = self.approach.site, list(self.doubts)
        there, given = self.approach.level_where_measured, site.level or LEGAL_LEAST
        if (site.level or not self.fit) and abs(there - given) >= 0.5:
            notes.append(
                f"As in the paper, the sound power is found with k = 1. With this drop-off it "
                f"gives {there:.1f} dB(A) where {given:.1f} was measured; --anchored keeps "
                "that level."
            )
        return notes

    def _summary(self) -> list[tuple[str, str]]:
        approach, site = self.approach, self.approach.site
        level = f"{site.level or LEGAL_LEAST:.1f} dB(A) at {_length(site.measured_at)}"
        if site.level is None:
            level = "as in the measurements" if self.fit else f"{level}, the legal minimum"
        pattern = ", ".join(f"{gain:g} dB at {angle:g}°" for angle, gain in site.directivity or ())
        how = "" if not self.fit else ", fitted by band" if self.fit.bands else ", fitted"
        stop = approach.at(approach.last_chance).vehicle
        return [
            ("Horn level", level),
            ("Horn", f"{_length(site.horn_height)} high, {_length(site.setback)} back"),
            ("Sound power", f"{approach.sound_power:.1f} dB(A)"),
            ("Directivity", pattern or "the same all around"),
            ("Drop-off", f"{self._k * PER_DOUBLING:.1f} dB per doubling, k = {self._k:.3f}{how}"),
            ("Train", _speed(site.train_speed)),
            ("Vehicle", f"{_speed(site.vehicle_speed)}, ear at {_length(site.ear_height)}"),
            ("Approaches", f"{90 + site.road_angle + site.track_angle:g}° apart"),
            (
                "Stopping",
                f"{approach.stopping_time:.2f} s and {_length(stop)}: {site.reaction:g} s to "
                f"react, drag {site.drag:g}",
            ),
            *((each.label, f"{_range(each.least, each.most)} dB lost") for each in self.losses),
            ("Cabin noise", f"{_range(*self.cabin)} dB(A)"),
        ]

    def _table(self) -> Table:
        rows = [
            [
                f"{moment.seconds:.2f}",
                mark,
                f"{moment.vehicle / FOOT:.0f}",
                f"{moment.train / FOOT:.0f}",
                f"{moment.outside:.1f}",
                *(_range(moment.outside - e.most, moment.outside - e.least) for e in self.losses),
            ]
            for moment, mark in self._moments()
        ]
        heads = ["Seconds", "", "Vehicle, ft", "Train, ft", "Outside"]
        return Table([*heads, *(each.label for each in self.losses)], rows)

    def _plot(self) -> Plot:
        approach = self.approach
        stop = approach.at(approach.stopping_time)
        times = np.linspace(max(*self.times, 1.2 * stop.seconds), 0, 201)
        outside = np.array([approach.at(seconds).outside for seconds in times])
        inside = [
            Band(-times, outside - each.most, outside - each.least, each.label, colour=colour)
            if each.most > each.least
            else Line(-times, outside - each.least, each.label, colour=colour)
            for colour, each in enumerate(self.losses, 1)
        ]
        return Plot(
            Axis("Time to the crossing, s", range=(-times[0], 0)),
            Axis("Level, dB(A)"),
            [
                Shade([(-approach.last_chance, 0)], "Too late to stop"),
                Line(-times, outside, "Outside", colour=0),
                *inside,
                Limit(self.cabin[0], dashed=True),
                Limit(self.cabin[1], "Cabin noise", dashed=True),
                Points([-stop.seconds], [stop.outside], "Time to stop", colour=0),
            ],
            "The horn's level outside the vehicle, and the range of levels inside it.",
            height=3.6,
        )


def _fit_blocks(fit: DropOff) -> list[Block]:
    feet, ends = fit.distances / FOOT, np.array([fit.distances.min(), fit.distances.max()])
    fitted = Line(ends / FOOT, fit.at_one_metre - 20 * fit.k * np.log10(ends), "Fitted", colour=0)
    lines = {"Overall": fit} | {f"{hz:g} Hz": line for hz, line in fit.bands.items()}
    rows = [
        [name, f"{line.k:.3f}", f"{line.per_doubling:.1f}", f"{line.residual:.2f}"]
        for name, line in lines.items()
    ]
    axis = Axis("Distance from the horn, ft", "log", ticks={at: f"{at:.0f}" for at in feet})
    points = Points(feet, fit.levels, "Measured", colour=1)
    return [
        Heading("Fitted drop-off"),
        Plot(axis, Axis("Level, dB(A)"), [fitted, points], height=2.4),
        Table(["Band", "k", "Per doubling, dB", "Residual, dB"], rows),
    ]


def _range(low: float, high: float) -> str:
    return f"{low:.0f} to {high:.0f}" if high > low else f"{round(low, 1):g}"


def _length(metres: float) -> str:
    return f"{round(metres / FOOT, 1):g} ft ({metres:.1f} m)"


def _speed(speed: float) -> str:
    return f"{round(speed / MPH, 1):g} mph ({speed * 3.6:.0f} km/h)"
