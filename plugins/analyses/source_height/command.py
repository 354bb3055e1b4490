"""`railnoised source-height`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from railnoised import InputError
from railnoised.report import Document
from railnoised_plugins.analyses.shared.command_options import model_options, parse_options
from railnoised_plugins.analyses.shared.output import present, result_options
from railnoised_plugins.analyses.shared.units import DECIBELS, LENGTH, SPEED, TIME
from railnoised_plugins.analyses.source_height.analysis import source_height
from railnoised_plugins.analyses.source_height.recording import calibrated_full_scale, read_audio
from railnoised_plugins.analyses.source_height.report import result_blocks
from railnoised_plugins.analyses.source_height.setup import Setup


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@model_options(
    Setup,
    heights="H,H,...",
    distance="LENGTH",
    method="NAME",
    sound_speed="SPEED",
    reflection="R",
    max_height="LENGTH",
    sub_sources="H,H",
    min_snr="DB",
)
@click.option("--from", "since", metavar="1.2s", help="Use the file from this far into it.")
@click.option("--to", "until", metavar="1.4s", help="Use the file up to this far into it.")
@click.option(
    "--speed", metavar="SPEED", help="The speed of a source that is abreast halfway through."
)
@click.option("--travel", metavar="LENGTH", help="How far the source moves, instead of its speed.")
@click.option(
    "--full-scale",
    metavar="DB,...",
    help="The level of a sample of 1.0, for all channels or for each.",
)
@click.option(
    "--calibration",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A recording of a 1 kHz calibrator on the microphones in turn. May be repeated.",
)
@click.option(
    "--calibrator", default="94", show_default=True, metavar="DB", help="The calibrator's level."
)
@click.option("--background", metavar="DB", help="The dB(A) without the source.")
@result_options
def command(
    file: Path,
    since: str | None,
    until: str | None,
    speed: str | None,
    travel: str | None,
    full_scale: str | None,
    calibration: tuple[Path, ...],
    calibrator: str,
    background: str | None,
    as_json: bool,
    report: Path | None,
    **given: Any,
) -> None:
    """Find the height of a source, by third octave, in a vertical array's recording.

    FILE has one channel for each microphone. Lengths and speeds take units, such as 25ft and
    50mph; a bare length is in meters.
    """
    setup = parse_options(Setup, given)
    if speed and travel:
        raise InputError("--speed and --travel say the same thing; give one of them.")
    if full_scale and calibration:
        raise InputError("--full-scale and --calibration both calibrate; give one of them.")
    samples, rate = read_audio(file, TIME.parse(since or "0"), TIME.parse(until) if until else None)
    seconds = len(samples) / rate
    meters = SPEED.parse(speed) * seconds if speed else LENGTH.parse(travel or "0")
    scale = np.array(DECIBELS.parse_list(full_scale)) if full_scale else None
    if calibration:
        scale = calibrated_full_scale([*calibration], samples.shape[1], DECIBELS.parse(calibrator))
    quiet = DECIBELS.parse(background) if background else None
    try:
        result = source_height(
            samples, rate, setup, full_scale=scale, travel=meters, background=quiet
        )
    except InputError as error:
        raise InputError(f"{file}: {error}") from None

    facts = [
        ("Microphones", f"{', '.join(f'{each:g}' for each in setup.heights)} m"),
        ("Distance", f"{setup.distance:g} m"),
        (
            "Source",
            f"moving at {meters / seconds:.1f} m/s" if meters else "taken as standing still",
        ),
    ]
    document = Document("Source height", result_blocks(result, facts), subtitle=file.name)
    present(document, result.as_json(), as_json, report, result.all_problems)
