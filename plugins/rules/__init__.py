"""The built-in rules."""

from railnoised import Register, hookimpl

_RULES = (
    "sleeping-quarters",
    "exposure",
    "pass-by",
    "stationary",
    "receiving-property",
    "car-coupling",
    "retarder",
    "horn",
    "horn-timing",
    "cab",
    "cab-fleet",
)


@hookimpl
def register_rules(register: Register) -> None:
    for name in _RULES:
        register(name, f"{__name__}.{name.replace('-', '_')}:RULE")
