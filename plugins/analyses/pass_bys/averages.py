"""Averages of pass-bys, with their scatter."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from railnoised import InputError, suggestion
from railnoised.acoustics.decibels import energy_mean
from railnoised_plugins.analyses.pass_bys.categories import (
    SPEED_RANGES,
    acceleration_name,
    speed_range,
)
from railnoised_plugins.analyses.pass_bys.pass_by import PassBy
from railnoised_plugins.analyses.shared.values import Floats, floats, plain, whole
from railnoised_plugins.analyses.source_height.analysis import bands_text
from railnoised_plugins.analyses.source_height.field import NOMINAL
from railnoised_plugins.analyses.source_height.sub_sources import (
    sub_source_levels,
    sub_source_ratios,
)

GROUPINGS = ("class", "speed", "pavement", "grade", "acceleration", "site")


@dataclass(frozen=True, eq=False)
class Scatter:
    """Statistics of each column's values. `deviation` is the sample standard deviation."""

    count: Floats
    mean: Floats
    deviation: Floats
    least: Floats
    most: Floats

    @classmethod
    def of(cls, rows: Floats, *, decibels: bool = False) -> "Scatter":
        def figures(values: Floats) -> list[float]:
            if not len(values):
                return [0, np.nan, np.nan, np.nan, np.nan]
            mean = energy_mean(values) if decibels else values.mean()
            deviation = values.std(ddof=1) if len(values) > 1 else np.nan
            return [len(values), mean, deviation, values.min(), values.max()]

        return cls(*np.array([figures(column[np.isfinite(column)]) for column in rows.T]).T)


@dataclass(frozen=True, eq=False)
class Average:
    """The average of a group of pass-bys. `group` holds what its members share.

    Levels are energy means, and heights are arithmetic means.
    `sub_sources` is None, and so there are no `ratios`, if the members have different ones.
    `strengths` is empty unless every member has them. `misfits` counts, by band, the heights that
    were left out for a large misfit.
    """

    group: dict[str, Any]
    members: Sequence[PassBy]
    level: Scatter
    speed: Scatter
    levels: Scatter
    heights: Scatter
    sub_sources: Sequence[float] | None
    strengths: Scatter
    misfits: Floats

    @property
    def label(self) -> str:
        words = {"grade": "{:g}% grade", "site": "site {}"}
        parts = [
            f"unknown {key}" if value is None else words.get(key, "{}").format(value)
            for key, value in self.group.items()
        ]
        return ", ".join(parts) or "all"

    @property
    def ratios(self) -> Floats:
        return sub_source_ratios(self.heights.mean, self.sub_sources or (0, 0))

    @property
    def strength(self) -> float | None:
        """The energy mean of the members' overall source strengths."""
        known = floats(each.result.strength for each in self.members)
        return energy_mean(known) if np.isfinite(known).all() else None

    @property
    def sub_source_strengths(self) -> tuple[Floats, Floats]:
        return sub_source_levels(self.strengths.mean, self.ratios)

    @property
    def problems(self) -> list[str]:
        if not self.misfits.any():
            return []
        return [
            f"Matched heights with a large misfit are left out at {bands_text(self.misfits > 0)}. "
            "The means there are of the vehicles with one main source, and can be far too low."
        ]

    def as_json(self) -> dict[str, Any]:
        lower, upper = sub_source_levels(self.levels.mean, self.ratios)
        lower_strength, upper_strength = self.sub_source_strengths
        columns = {
            "height": (self.heights.mean, 3),
            "height_stdev": (self.heights.deviation, 3),
            "height_min": (self.heights.least, 3),
            "height_max": (self.heights.most, 3),
            "level": (self.levels.mean, 2),
            "level_stdev": (self.levels.deviation, 2),
            "ratio": (self.ratios, 4),
            "lower": (lower, 2),
            "upper": (upper, 2),
            "strength": (self.strengths.mean, 2),
            "lower_strength": (lower_strength, 2),
            "upper_strength": (upper_strength, 2),
        }
        return self.group | {
            "count": len(self.members),
            "speed_ms": plain(self.speed.mean[0]),
            "level": plain(self.level.mean[0]),
            "level_stdev": plain(self.level.deviation[0]),
            "strength": plain(self.strength),
            "sub_sources": self.sub_sources,
            "problems": self.problems,
            "bands": [
                {
                    "hz": whole(hz),
                    "count": int(self.heights.count[band]),
                    "misfits": int(self.misfits[band]),
                }
                | {name: plain(values[band], digits) for name, (values, digits) in columns.items()}
                for band, hz in enumerate(NOMINAL)
            ],
        }


def average_pass_bys(
    pass_bys: Iterable[PassBy], by: Sequence[str] = ("class",), *, include_misfit: bool = False
) -> list[Average]:
    """One average for each group of the pass-bys given. `by` is any of `GROUPINGS`."""
    if unknown := [each for each in by if each not in GROUPINGS]:
        raise InputError(
            f"Pass-bys cannot be grouped by '{unknown[0]}'; " + suggestion(unknown[0], GROUPINGS)
        )
    groups: dict[tuple[tuple[Any, Any], ...], list[PassBy]] = {}
    for each in pass_bys:
        groups.setdefault(tuple(_place(each, key) for key in by), []).append(each)
    return [
        _average(
            {key: name for key, (_, name) in zip(by, places, strict=True)},
            groups[places],
            include_misfit,
        )
        for places in sorted(groups)
    ]


def _place(pass_by: PassBy, key: str) -> tuple[Any, Any]:
    """Where its group sorts, and what the group is called."""
    if key == "class":
        return -1 if pass_by.vehicle_class is None else pass_by.vehicle_class, pass_by.class_name
    if key == "speed":
        place = -1 if pass_by.speed is None else speed_range(pass_by.speed)
        return place, None if place < 0 else SPEED_RANGES[place]
    if key == "acceleration":
        state = pass_by.acceleration
        order = -2 if state is None else -1 if isinstance(state, str) else round(state, 1)
        return order, acceleration_name(state)
    return getattr(pass_by, key), getattr(pass_by, key)


def _average(group: dict[str, Any], members: list[PassBy], include_misfit: bool) -> Average:
    results = [each.result for each in members]
    heights = np.array([each.heights for each in results])
    misfits = np.array([each.left_out for each in results]) & (not include_misfit)
    strengths = np.array([each.strengths for each in results])
    # A mean over only some of the members would not belong to the group's level and height.
    if any(each.strength is None for each in results):
        strengths[:] = np.nan
    pairs = {tuple(each.result.sub_sources) for each in members}
    return Average(
        group,
        members,
        level=Scatter.of(floats(each.result.level for each in members)[:, None], decibels=True),
        speed=Scatter.of(floats(each.speed for each in members)[:, None]),
        levels=Scatter.of(np.array([each.result.levels for each in members]), decibels=True),
        heights=Scatter.of(np.where(misfits, np.nan, heights)),
        sub_sources=pairs.pop() if len(pairs) == 1 else None,
        strengths=Scatter.of(strengths, decibels=True),
        misfits=misfits.sum(axis=0),
    )
