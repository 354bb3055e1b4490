"""The built-in drivers, one folder each."""

from railnoised import Register, hookimpl

_DRIVERS = (
    "beam-gpio",
    "beam-serial",
    "benetech-gm1356",
    "bk-2245",
    "bswa-308",
    "cem-dt8852",
    "convergence-nsrt",
    "folder",
    "gill-windsonic",
    "hvac-contact",
    "larson-davis-821",
    "lutron",
    "microphone",
    "modbus",
    "mqtt",
    "nmea-wind",
    "nti-xl2",
    "pce-322a",
    "rion-nl43",
    "scpi",
    "serial-line",
    "simulator",
    "svantek",
    "uni-t-ut353bt",
    "vaisala-wxt",
)


@hookimpl
def register_drivers(register: Register) -> None:
    for name in _DRIVERS:
        register(name, f"{__name__}.{name.replace('-', '_')}.driver:DRIVER")


@hookimpl
def register_commands(register: Register) -> None:
    register(
        "demo",
        f"{__name__}.simulator.demo:command",
        summary="Run a simulated station with its dashboard.",
    )
    register(
        "calibrate",
        f"{__name__}.microphone.calibration.command:command",
        summary="Measure a calibrator's tone on a microphone's channels.",
    )
