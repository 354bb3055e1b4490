"""The other end of the `mqtt` output: many stations in one place."""

from railnoised import Register, hookimpl


@hookimpl
def register_commands(register: Register) -> None:
    for name, summary in (
        ("collect", "Store what many stations publish over MQTT."),
        ("fleet", "List the collected stations: contact, backlog, alerts and verdicts."),
        ("pull", "Copy a station's span from PostgreSQL into a record."),
    ):
        register(name, f"{__name__}.commands:{name}", summary=summary)
