"""A WXT at address 0, polled or sending by itself."""

import re
from collections.abc import Mapping
from typing import Any

from railnoised import Link
from railnoised.testing import Emulator

# Key, quantity, format and unit letter.
_FIELDS = {
    "R1": [
        ("Dm", "wind_direction", "03.0f", "D"),
        ("Sm", "wind_speed", ".1f", "M"),
        ("Sx", "wind_gust", ".1f", "M"),
    ],
    "R2": [
        ("Ta", "temperature", ".1f", "C"),
        ("Ua", "humidity", ".1f", "P"),
        ("Pa", "pressure", ".1f", "H"),
    ],
    "R3": [("Rc", "rain_total", ".2f", "M"), ("Ri", "rain_intensity", ".1f", "M")],
}


class WxtEmulator(Emulator):
    """An emulated WXT. Each wind message is one row. What a row lacks is marked invalid."""

    quantities = (
        *("wind_speed", "wind_gust", "wind_direction"),
        *("temperature", "humidity", "pressure", "rain"),
    )

    automatic = False
    interval = 1
    average = 1
    rain_total = 12.34

    _values: Mapping[str, float] = {}

    def options(self) -> dict[str, Any]:
        return super().options() | ({"poll": False} if self.automatic else {})

    async def talk(self, link: Link) -> None:
        await link.write(b"0TX,Start-up\r\n")
        while True:
            if self.automatic:
                await self.tick(self.interval)
                commands = [f"0{kind}" for kind in _FIELDS]
            else:
                commands = [(await link.read_until()).decode("latin-1").strip()]
            for command in commands:
                await link.write(f"{self._answer(command)}\r\n".encode())

    def _answer(self, command: str) -> str:
        if command == "?":
            return "0"
        if not command.startswith("0"):
            return "0TX,Sync/address error"
        if command == "0WU":
            return f"0WU,R=01001100&01001100,I={self.interval},A={self.average},G=1,U=M,D=0,F=4"
        if setting := re.fullmatch(r"0WU,I=([1-9][0-9]{0,3}),A=([1-9][0-9]{0,3})", command):
            self.interval, self.average = map(int, setting.groups())
            return command
        if command[1:] not in _FIELDS:
            return "0TX,Unknown cmd error"
        if command == "0R1":
            values = self.measure().values
            rain = values.get("rain", 0)
            self.rain_total += rain
            intensity = rain * 3600 / self.interval
            self._values = {**values, "rain_total": self.rain_total, "rain_intensity": intensity}
        fields = (
            f"{key}={self._values.get(name, 0):{form}}{unit if name in self._values else '#'}"
            for key, name, form, unit in _FIELDS[command[1:]]
        )
        return ",".join([command, *fields])


EMULATOR = WxtEmulator
