"""Offers the driver to railnoised, which imports it only when a station uses it."""

from railnoised import Register, hookimpl


@hookimpl
def register_drivers(register: Register) -> None:
    register("example", "railnoised_example.driver:ExampleDriver")
