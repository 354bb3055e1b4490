"""Telling a calibrator's tone from anything else that a microphone may hear."""

from collections.abc import Mapping, Sequence

from railnoised import Flag
from railnoised.acoustics.decibels import energy_mean
from railnoised_drivers.microphone.calibration.listening import Second

SECONDS = 5

# All in dB.
_MOST_WANDER = 0.15
_SINE_CREST, _MOST_CREST_ERROR = 3.01, 0.5
# LAeq less LCeq at 1 kHz and at a pistonphone's 250 Hz, where C weighting itself is 0 dB.
_A_LESS_C, _MOST_PITCH_ERROR = (0.0, -8.65), 0.3
_FAINTEST = -75
# A tone that leaks from a calibrator nearby is steady and pure too, but much fainter.
_LEAK = 15


def tone_level(seconds: Sequence[Second]) -> float:
    return energy_mean([each.levels["LCeq"] for each in seconds])


def objection(
    heard: Sequence[Mapping[str, Second]], instrument: str, expected: float | None
) -> str | None:
    """Why these seconds are no calibration tone on this instrument, with the remedy.

    `expected` is roughly the level to be found, if that is known.
    """
    own = [each[instrument] for each in heard]
    if len(own) < SECONDS or own[-1].time - own[0].time != len(own) - 1:
        return f"there were no {SECONDS} seconds without lost samples; close other programs"
    if any(each.flags & Flag.UNDER_RANGE for each in own):
        return "it gives digital silence; check that the input is not muted"
    if any(each.flags & Flag.OVERLOAD for each in own):
        return "it is clipped; turn the gain down"
    level = tone_level(own)
    for other in heard[0]:
        if tone_level([each[other] for each in heard]) > level + _LEAK:
            return f"{other} is much louder; move the calibrator, or check the wiring"
    if level < _FAINTEST:
        return "it is too faint; switch the calibrator on, or turn the gain up"
    levels = [each.levels for each in own]
    equivalents = [each["LCeq"] for each in levels]
    flutter = max(each["LAFmax"] - each["LAeq"] for each in levels)
    if (wander := max(max(equivalents) - min(equivalents), flutter)) > _MOST_WANDER:
        return f"it is unsteady by {wander:.1f} dB; seat the calibrator firmly and keep it still"
    if any(abs(each["LCpeak"] - each["LCeq"] - _SINE_CREST) > _MOST_CREST_ERROR for each in levels):
        return "it is not a pure tone; switch the calibrator on, and seat it firmly"
    pitch = levels[-1]["LAeq"] - levels[-1]["LCeq"]
    if all(abs(pitch - each) > _MOST_PITCH_ERROR for each in _A_LESS_C):
        return "it is at neither 1 kHz nor 250 Hz; use a calibrator with one of those tones"
    if expected is not None and level < expected - _LEAK:
        return (
            f"it is {expected - level:.0f} dB fainter than expected; seat the calibrator, check "
            "--level, or give --force if the gain is lower"
        )
    return None
