"""A hearing conservation program (49 CFR 227), drawn from the shifts in a record."""

from railnoised import Register, hookimpl


@hookimpl
def register_commands(register: Register) -> None:
    summary = "Say who belongs in a hearing conservation program."
    register("program", f"{__name__}.command:command", summary=summary)


@hookimpl
def register_screens(register: Register) -> None:
    register("shifts", f"{__name__}.panel:ShiftsPanel")
