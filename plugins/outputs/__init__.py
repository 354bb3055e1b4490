"""The built-in outputs."""

from railnoised import Register, hookimpl


@hookimpl
def register_outputs(register: Register) -> None:
    register("mqtt", f"{__name__}.mqtt.output:MqttOutput")
    register("notify", f"{__name__}.notify.output:Notify")
    register("webhook", f"{__name__}.webhook:Webhook")
