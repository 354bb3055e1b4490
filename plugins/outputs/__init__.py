"""The built-in outputs, and the commands for the other end of the MQTT one."""

from railnoised import Register, hookimpl


@hookimpl
def register_outputs(register: Register) -> None:
    register("mqtt", f"{__name__}.mqtt.output:MqttOutput")
    register("webhook", f"{__name__}.webhook:Webhook")


@hookimpl
def register_commands(register: Register) -> None:
    for name, summary in (
        ("collect", "Store what many stations publish over MQTT."),
        ("fleet", "List the collected stations: contact, backlog, alerts and verdicts."),
        ("pull", "Copy a station's span from PostgreSQL into a record."),
    ):
        register(name, f"{__name__}.collector.commands:{name}", summary=summary)
