"""`railnoised crossing`."""

import re
from pathlib import Path
from typing import Any

import click

from railnoised import InputError, suggestion
from railnoised_plugins.analyses.crossing.approach import crossing
from railnoised_plugins.analyses.crossing.drop_off import fit_drop_off
from railnoised_plugins.analyses.crossing.report import Prediction
from railnoised_plugins.analyses.crossing.site import Site
from railnoised_plugins.analyses.crossing.vehicles import CABIN_NOISE, LOSSES, Loss
from railnoised_plugins.analyses.shared.command_options import model_options, parse_options
from railnoised_plugins.analyses.shared.output import present, result_options
from railnoised_plugins.analyses.shared.small_files import read_json
from railnoised_plugins.analyses.shared.spectrum import Spectrum
from railnoised_plugins.analyses.shared.spectrum_input import level_or_spectrum, typed_weighting
from railnoised_plugins.analyses.shared.units import DECIBELS, LENGTH, TIME

_HORN_COMMAND = "railnoised evaluate horn --json"
# The part of the regulations that sets the limit of a wayside horn.
_WAYSIDE_PART = "49 CFR 222"


@click.command()
@click.option(
    "--horn",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help=f"Take the level from the output of `{_HORN_COMMAND}`.",
)
@model_options(
    Site,
    level="DB",
    measured_at="LENGTH",
    microphone_height="LENGTH",
    horn_height="LENGTH",
    setback="LENGTH",
    directivity="ANGLE:DB,...",
    drop_off="DB",
    k="K",
    train_speed="SPEED",
    vehicle_speed="SPEED",
    road_angle="DEGREES",
    track_angle="DEGREES",
    ear_height="LENGTH",
    reaction="SECONDS",
    drag="G",
)
@click.option(
    "--measured",
    multiple=True,
    metavar="DISTANCE=DB",
    help="Fit the drop-off to dB(A), or A-weighted spectra, at several distances from the horn.",
)
@click.option(
    "--anchored", is_flag=True, help="Find the sound power with this drop-off, not k = 1."
)
@click.option(
    "--loss",
    "losses",
    multiple=True,
    default=("closed", "inch", "open"),
    show_default=True,
    metavar="NAME|DB|DB-DB",
    help=f"The vehicle's insertion loss: decibels, or one of {', '.join(LOSSES)}. May be repeated.",
)
@click.option(
    "--cabin",
    default="{:g}-{:g}".format(*CABIN_NOISE),
    show_default=True,
    metavar="DB-DB",
    help="The cabin's own noise.",
)
@click.option(
    "--times",
    default="20,15,10,7.5,5,1,0",
    show_default=True,
    metavar="S,S,...",
    help="The seconds before the crossing to list, beside the stopping point.",
)
@result_options
def command(
    horn: Path | None,
    measured: tuple[str, ...],
    losses: tuple[str, ...],
    cabin: str,
    times: str,
    as_json: bool,
    report: Path | None,
    **given: Any,
) -> None:
    """Predict a horn's level outside and inside a vehicle that would meet the train.

    Lengths and speeds take units, such as 100ft and 50mph; a bare length is in meters. The
    defaults are the example of Brach and Brach (2009), except that it uses --k 1.18.
    """
    notes: list[str] = []
    if horn and given["level"]:
        raise InputError("--horn and --level both give the horn's level; give one of them.")
    typed_weighting([given["level"] or "", cabin], "A")
    if horn:
        given["level"], notes = _horn_level(horn)
    site = parse_options(Site, given)
    fit = fit_drop_off([_measurement(each) for each in measured]) if measured else None
    prediction = Prediction(
        crossing(site, fit),
        fit,
        TIME.parse_list(times),
        [_loss(each) for each in dict.fromkeys(losses)],
        DECIBELS.parse_range(cabin),
        notes,
    )
    data = prediction.as_json()
    present(prediction.as_document(), data, as_json, report, data["notes"])


def _horn_level(path: Path) -> tuple[float, list[str]]:
    """The mean of a horn test, and what qualifies it."""
    result = read_json(path, _HORN_COMMAND)
    try:
        (finding,) = result["findings"] if result["rule"] == "horn" else []
        level = float(finding["values"]["mean"])
        verdict = finding["verdict"]
        limits = [each["citation"] for each in finding.get("checks", ()) if each["name"] == "limit"]
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{path} does not hold the mean of one horn test; make it with `{_HORN_COMMAND}`, or "
            "give --level."
        ) from None
    if any(str(citation).startswith(_WAYSIDE_PART) for citation in limits):
        raise InputError(
            f"{path} is the test of a wayside horn, which stands at the crossing; this prediction "
            "is for a horn on the train, so give a locomotive's test."
        )
    doubts = []
    if verdict == "inconclusive":
        doubts.append(f"The horn test in {path.name} is inconclusive.")
    if result.get("provisional"):
        doubts.append(
            f"The horn test in {path.name} is provisional: some conditions were not checked."
        )
    if result.get("simulated"):
        doubts.append(f"The horn test in {path.name} is of simulated data.")
    return level, doubts


def _measurement(given: str) -> tuple[float, float | Spectrum]:
    parts = re.split("[=:]", given, maxsplit=1)
    if len(parts) < 2:
        raise InputError(f"'{given}' is not a measurement; write it as 100ft=96 or 100ft=near.csv.")
    typed_weighting(parts[1:], "A")
    return LENGTH.parse(parts[0]), level_or_spectrum(parts[1])


def _loss(given: str) -> Loss:
    if given[:1].isalpha():
        if given.lower() not in LOSSES:
            raise InputError(f"There is no insertion loss '{given}'; {suggestion(given, LOSSES)}")
        return LOSSES[given.lower()]
    least, most = DECIBELS.parse_range(given)
    if least < 0 or most > 100:
        raise InputError(f"'{given}' is not a possible insertion loss; give 0 to 100 dB.")
    return Loss("Inside", least, most)
