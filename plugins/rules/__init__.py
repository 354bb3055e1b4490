"""The built-in rules."""

from railnoised import Register, hookimpl

_RULES = {
    "sleeping-quarters": "sleeping_quarters.rule:SleepingQuarters",
    "exposure": "exposure.rule:Exposure",
    "pass-by": "part_201.pass_by:PassBy",
    "stationary": "part_201.stationary:Stationary",
    "receiving-property": "part_201.receiving_property:ReceivingProperty",
    "car-coupling": "part_201.car_coupling:CarCoupling",
    "retarder": "part_201.retarder:Retarder",
    "horn": "horn.level:Horn",
    "horn-timing": "horn.timing:HornTiming",
    "cab": "cab.in_service:Cab",
    "cab-fleet": "cab.fleet:CabFleet",
}


@hookimpl
def register_rules(register: Register) -> None:
    for name, target in _RULES.items():
        register(name, f"{__name__}.{target}")


@hookimpl
def register_commands(register: Register) -> None:
    summary = "Propose whose noise each sound in sleeping quarters was."
    register("attribute", f"{__name__}.sleeping_quarters.command:command", summary=summary)


@hookimpl
def register_screens(register: Register) -> None:
    register("sounds", f"{__name__}.sleeping_quarters.panel:SoundsPanel")
