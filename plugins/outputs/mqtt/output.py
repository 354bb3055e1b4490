"""The `mqtt` output's keys."""

from railnoised import Feed, Output, Seconds
from railnoised_plugins.mqtt.broker import Broker
from railnoised_plugins.mqtt.protocol.topics import Prefix


class MqttOutput(Broker, Output):
    """Publishes the record to an MQTT broker, and catches up after any time offline."""

    prefix: Prefix = "railnoised"
    """What comes before the station's name in each topic."""

    every: Seconds = 1.0
    """How often new rows are sent. A longer time saves data; alerts never wait for it."""

    status_every: Seconds = 60.0
    """How often the status is sent while nothing in it changes."""

    home_assistant: bool = False
    """Whether to announce the station's sensors to Home Assistant."""

    async def run(self, feed: Feed) -> None:
        from railnoised_plugins.outputs.mqtt.publisher import publish

        await publish(self, feed)
