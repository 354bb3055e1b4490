"""Each channel's full scale, from the record's calibration marks or else the station file."""

from typing import Any

from railnoised import Record
from railnoised_drivers.microphone.calibration_file import CalibrationFile, read_calibration_file
from railnoised_drivers.microphone.options import MicrophoneOptions


def calibration_files(settings: MicrophoneOptions, name: str) -> dict[str, CalibrationFile]:
    """By instrument. Either all have one or none has."""
    files = map(read_calibration_file, settings.calibration_files)
    return dict(zip(settings.instruments(name), files, strict=False))


def wiring(settings: MicrophoneOptions, name: str) -> dict[str, dict[str, Any]]:
    """What each instrument is plugged into. A calibration holds only while that stays the same."""
    inputs = zip(settings.instruments(name), settings.microphones.values(), strict=True)
    wired = {each: {"device": settings.device or "", "input": number} for each, number in inputs}
    for each, file in calibration_files(settings, name).items():
        wired[each] |= {"microphone": file.serial} if file.serial else {}
    return wired


def known_full_scales(
    settings: MicrophoneOptions, name: str, record: Record | None
) -> dict[str, float]:
    """By instrument, in the order of the channels. Those never calibrated are left out."""
    wired = wiring(settings, name)
    given = settings.full_scale
    stated = given if isinstance(given, list) else [given] * len(wired)
    scales = dict(zip(wired, stated, strict=True))
    for mark in record.marks() if record else ():
        scale = mark.facts.get("full_scale")
        now = wired.get(mark.instrument or "", {})
        # A calibration from before the microphone's file was named still holds.
        then = {"microphone": now.get("microphone"), **mark.facts}
        if (
            mark.kind == "calibration"
            and not mark.void
            and mark.instrument in wired
            and now.items() <= then.items()
            and isinstance(scale, int | float)
        ):
            scales[mark.instrument] = scale
    return {instrument: scale for instrument, scale in scales.items() if scale is not None}
