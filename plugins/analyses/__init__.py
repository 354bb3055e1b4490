"""The built-in analyses."""

from railnoised import Register, hookimpl

_COMMANDS = {
    "source-height": ("source_height.command", "Find source heights in an array's recording."),
    "pass-bys": ("pass_bys.command", "List, classify, average, export and import pass-bys."),
    "insertion-loss": ("insertion_loss.command", "Find the loss between two levels or spectra."),
    "decibels": ("decibels.command", "Add and subtract levels, and weight spectra."),
    "crossing": ("crossing.command", "Predict a horn's level at a driver near a crossing."),
    "barrier": ("barrier.command", "Predict the effect of the ground and of a barrier."),
}


@hookimpl
def register_commands(register: Register) -> None:
    for name, (module, summary) in _COMMANDS.items():
        register(name, f"{__name__}.{module}:command", summary=summary)


@hookimpl
def register_outputs(register: Register) -> None:
    register("source-height", f"{__name__}.pass_bys.output:SourceHeightOutput")


@hookimpl
def register_screens(register: Register) -> None:
    register("pass-bys", f"{__name__}.pass_bys.panel:PassByPanel")
