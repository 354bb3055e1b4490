"""One recording from the array, analyzed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from dataclasses import field as dataclass_field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from railnoised import InputError, plural
from railnoised.acoustics.decibels import energy_sum
from railnoised_plugins.analyses.shared.values import Floats, Mask, floats, plain, whole
from railnoised_plugins.analyses.source_height.cross_spectral import d_curves, line_heights
from railnoised_plugins.analyses.source_height.field import NOMINAL, RESOLUTION, measure
from railnoised_plugins.analyses.source_height.geometry import Geometry
from railnoised_plugins.analyses.source_height.matched_field import matched_heights
from railnoised_plugins.analyses.source_height.setup import Setup
from railnoised_plugins.analyses.source_height.sub_sources import (
    source_strengths,
    sub_source_levels,
    sub_source_ratios,
)

SHORTEST = 0.1
LOWEST_RATE = 8000
# One source leaves about 0.2 at a signal-to-noise ratio of 10 dB.
POOR_FIT = 0.3

_FULL_SCALE = 0.999
_LOWEST_RAIL = 0.01
_CLIPPED_SAMPLES = 3


@dataclass(frozen=True, eq=False)
class SourceHeights:
    """The result for one recording, by third octave from 125 Hz to 10 kHz. NaN is no value.

    `heights` are by the chosen `method`, in meters; `matched` and `misfit` are always by matched
    field. `levels` are A-weighted at the lowest microphone, and need a calibration. `curves` maps
    a microphone's height to its D_m at 100, 150, 200 Hz and so on. `strengths` are those of
    equation 2.16. `problems` are sentences on the whole recording; `all_problems` adds the misfit.
    """

    method: str
    seconds: float | None
    level: float | None
    snr: float | None
    levels: Floats
    heights: Floats
    matched: Floats
    misfit: Floats
    coherence: Floats
    sub_sources: Sequence[float]
    ratios: Floats
    curves: Mapping[float, Floats]
    problems: Sequence[str] = ()
    strengths: Floats = dataclass_field(default_factory=lambda: np.full(len(NOMINAL), np.nan))

    @property
    def hz(self) -> Floats:
        return NOMINAL.copy()

    @property
    def curve_hz(self) -> Floats:
        return RESOLUTION * (2.0 + np.arange(max(map(len, self.curves.values()), default=0)))

    @property
    def sub_source_levels(self) -> tuple[Floats, Floats]:
        """The spectra of the lower and the upper sub-source."""
        return sub_source_levels(self.levels, self.ratios)

    @property
    def strength(self) -> float | None:
        """The source strength over the same bands as `level`."""
        return _overall(self.strengths)

    @property
    def sub_source_strengths(self) -> tuple[Floats, Floats]:
        """The strengths of the lower and the upper sub-source (equations 2.14 and 2.13)."""
        return sub_source_levels(self.strengths, self.ratios)

    @property
    def misfit_bands(self) -> Mask:
        """Where the misfit is large. It is compared as it is stored, to three decimals."""
        return np.asarray(floats(plain(each, 3) for each in self.misfit) > POOR_FIT)

    @property
    def left_out(self) -> Mask:
        """The heights that averages leave out, which are those of a matched field that fits badly.

        The other methods do not assume one source. Without their misfit bands, a mean would be
        that of the vehicles with one main source, which is usually the tires.
        """
        return self.misfit_bands & np.isfinite(self.heights) & (self.method == "matched-field")

    @property
    def all_problems(self) -> list[str]:
        if not self.misfit_bands.any():
            return list(self.problems)
        outcome = (
            "uncertain, and averages leave them out"
            if self.method == "matched-field"
            else "at best the equivalent height of several sources"
        )
        return [
            *self.problems,
            "Large misfit: one source does not explain the sound at "
            f"{bands_text(self.misfit_bands)} (misfit over {POOR_FIT}). Those heights are "
            f"{outcome}.",
        ]

    def without_misfits(self) -> "SourceHeights":
        """The same result with no height or ratio in the bands that are `left_out`."""
        heights, ratios = np.where(self.left_out, np.nan, [self.heights, self.ratios])
        return replace(self, heights=heights, ratios=ratios)

    def with_strengths(
        self, distance: float, travel: float = 0.0, reflection: complex = 1
    ) -> "SourceHeights":
        """A band without a height takes the matched one for its range, or else the ground."""
        heights = np.where(np.isfinite(self.heights), self.heights, np.nan_to_num(self.matched))
        strengths = source_strengths(self.levels, heights, distance, travel, reflection)
        return replace(self, strengths=strengths)

    def as_json(self, *, curves: bool = False) -> dict[str, Any]:
        lower, upper = self.sub_source_levels
        lower_strength, upper_strength = self.sub_source_strengths
        columns = {
            "height": (self.heights, 3),
            "level": (self.levels, 2),
            "ratio": (self.ratios, 4),
            "lower": (lower, 2),
            "upper": (upper, 2),
            "strength": (self.strengths, 2),
            "lower_strength": (lower_strength, 2),
            "upper_strength": (upper_strength, 2),
            "matched_height": (self.matched, 3),
            "misfit": (self.misfit, 3),
            "coherence": (self.coherence, 3),
        }
        result: dict[str, Any] = {
            "method": self.method,
            "seconds": plain(self.seconds, 4),
            "level": plain(self.level),
            "strength": plain(self.strength),
            "snr": plain(self.snr),
            "sub_sources": list(self.sub_sources),
            "problems": self.all_problems,
            "misfit_bands": [whole(hz) for hz in NOMINAL[self.misfit_bands]],
            "bands": [
                {"hz": whole(hz)}
                | {name: plain(values[band], digits) for name, (values, digits) in columns.items()}
                for band, hz in enumerate(NOMINAL)
            ],
        }
        if curves:
            result["curves"] = [
                {"microphone": microphone, "d": [plain(value) for value in curve]}
                for microphone, curve in self.curves.items()
            ]
        return result

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "SourceHeights":
        def column(name: str) -> Floats:
            return floats(band.get(name) for band in stored["bands"])

        # The sentence on the misfit comes last, and follows from the bands.
        problems = stored["problems"][:-1] if stored.get("misfit_bands") else stored["problems"]
        return cls(
            method=stored["method"],
            seconds=stored["seconds"],
            level=stored["level"],
            snr=stored["snr"],
            levels=column("level"),
            heights=column("height"),
            matched=column("matched_height"),
            misfit=column("misfit"),
            coherence=column("coherence"),
            sub_sources=stored["sub_sources"],
            ratios=column("ratio"),
            curves={each["microphone"]: floats(each["d"]) for each in stored.get("curves", ())},
            problems=problems,
            strengths=column("strength"),
        )

    @classmethod
    def empty(cls, method: str, sub_sources: Sequence[float]) -> "SourceHeights":
        none = np.full(len(NOMINAL), np.nan)
        return cls(method, None, None, None, none, none, none, none, none, sub_sources, none, {})


def source_height(
    samples: NDArray[np.floating],
    rate: float,
    setup: Setup | None = None,
    *,
    full_scale: ArrayLike | None = None,
    travel: float = 0.0,
    background: float | None = None,
) -> SourceHeights:
    """Analyze `samples`, which has a column for each microphone and values from -1 to 1.

    `full_scale` is the level of a sample value of 1, for all channels or for each. Without it
    the channels are taken to be equally sensitive. The source moves `travel` meters during the
    recording, half to either side of the array. `background` is the dB(A) without the source.
    """
    setup = setup or Setup()
    _check_recording(samples, rate, setup)
    if not 0 <= travel <= 2 * setup.distance:
        raise InputError(
            f"The source cannot be followed over {travel:g} m from {setup.distance:g} m away; "
            f"use a part in which it travels 0 to {2 * setup.distance:g} m."
        )
    if background is not None and full_scale is None:
        raise InputError("A background level needs a calibration; give the full-scale level too.")
    order = np.argsort(setup.heights).tolist()
    field = measure(samples, rate, order, _gains(full_scale, len(order))[order])
    geometry = Geometry.of(setup, travel)
    curves = d_curves(field, geometry, setup)
    matched, misfit = map(field.band_means, matched_heights(field, geometry, setup))
    if setup.method == "matched-field":
        heights = matched
    else:
        heights = field.band_means(line_heights(curves, field, geometry, setup))

    levels = field.levels if full_scale is not None else np.full(len(NOMINAL), np.nan)
    level = _overall(levels)
    snr = field.snr if level is None or background is None else min(field.snr, level - background)
    too_faint = f"Too little signal: {snr:.1f} dB over the noise, under {setup.min_snr:g} dB."
    return SourceHeights(
        method=setup.method,
        seconds=len(samples) / rate,
        level=level,
        snr=snr,
        levels=levels,
        heights=heights,
        matched=matched,
        misfit=misfit,
        coherence=field.band_means(field.coherence),
        sub_sources=setup.sub_sources,
        ratios=sub_source_ratios(heights, setup.sub_sources),
        curves=dict(zip(geometry.microphones[1:].tolist(), curves, strict=True)),
        problems=[too_faint] if snr < setup.min_snr else [],
    ).with_strengths(setup.distance, travel, setup.reflection)


def bands_text(chosen: Mask) -> str:
    """Each band's center, such as `800, 1000 and 1250 Hz`."""
    *first, last = (f"{hz:g}" for hz in NOMINAL[chosen])
    return f"{', '.join(first)} and {last} Hz" if first else f"{last} Hz"


def _overall(levels: Floats) -> float | None:
    counted = levels[(NOMINAL >= 200) & np.isfinite(levels)]
    return energy_sum(counted) if len(counted) else None


def _gains(full_scale: ArrayLike | None, channels: int) -> Floats:
    levels = np.atleast_1d(np.asarray(0 if full_scale is None else full_scale, dtype=np.float64))
    if len(levels) not in (1, channels) or not (np.abs(levels) <= 200).all():
        raise InputError(
            f"Give one full-scale level of at most 200 dB, or one for each of the {channels} "
            "channels."
        )
    return np.broadcast_to(10 ** (levels / 20), channels)


def _check_recording(samples: NDArray[np.floating], rate: float, setup: Setup) -> None:
    channels = samples.shape[1] if samples.ndim == 2 else 1
    if channels != len(setup.heights):
        raise InputError(
            f"The recording has {plural(channels, 'channel')} but there are "
            f"{len(setup.heights)} heights; give one height for each channel, in their order."
        )
    if rate < LOWEST_RATE:
        raise InputError(f"A sample rate of {rate:g} Hz is too low; record at 32,000 Hz or more.")
    if len(samples) < int(SHORTEST * rate):
        raise InputError(
            f"The recording is too short: {len(samples) / rate:.3f} s, and at least {SHORTEST} s "
            "is needed; record for longer, or set the beams farther apart."
        )
    for number, channel in enumerate(samples.T, 1):
        low, high = channel.min(), channel.max()
        if not np.isfinite([low, high]).all():
            raise InputError(f"Channel {number} has samples that are not numbers; record again.")
        if low == high:
            raise InputError(f"Channel {number} is silent; check its microphone and cable.")
        if _is_rail(channel, low) or _is_rail(channel, high):
            raise InputError(
                f"Channel {number} is clipped, which falsifies the heights; lower the gain and "
                "record again."
            )


def _is_rail(channel: NDArray[np.floating], peak: float) -> bool:
    """Whether samples pile up at a peak. Floating-point ones may pass 1 unharmed."""
    at_peak = channel == peak
    if abs(peak) >= _FULL_SCALE:
        return int(at_peak.sum()) >= _CLIPPED_SAMPLES
    # A recording that was turned down after it clipped has flat tops, and little just below them.
    flat = int((at_peak[2:] & at_peak[1:-1] & at_peak[:-2]).sum())
    if flat < _CLIPPED_SAMPLES or abs(peak) < _LOWEST_RAIL:
        return False
    return bool(2 * at_peak.sum() > (channel / peak > 0.99).sum())
