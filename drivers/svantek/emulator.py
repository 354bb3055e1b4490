"""An SV 971A, as a level meter or as a dosimeter."""

import math
import time
from functools import cached_property

from railnoised import Flag, Link, Reading
from railnoised.testing import Emulator
from railnoised_drivers.svantek import protocol
from railnoised_drivers.svantek.protocol import Message

_LETTERS = {"P": "LCpeak", "M": "LASmax", "N": "LASmin", "S": "LAS", "R": "LAeq"}
_METER_ORDER = "CvVTtPMNSRDW"


class SvantekEmulator(Emulator):
    """An emulated Svantek instrument.

    Each second in which it is polled is one row. Only profile 1 measures.

    With the settings `M` = 4 and `S` = 1 it is a running dosimeter: 90 dB, 5 dB, from 80 dB. With
    `U` = 977 or 979 it has that model's results.
    """

    quantities = tuple(_LETTERS.values())

    start_delay = 0.0
    """Seconds from a start command to the first cycle."""

    _results_from = -math.inf
    _second: int | None = None
    _seconds_run = 0
    _dose = 0.0

    @cached_property
    def settings(self) -> dict[str, str]:
        """By code, so that `F2:1` is `F:1`."""
        text = (
            b"#1,U971,N0000,W1.05.1,Q0.00,M1,F2:1,F2:4,J3:1,J3:4,C2:1,C2:4,D10s,K5,L0,S0,x5:1,"
            b"c1:1,h0:1;"
        )
        return protocol.settings(protocol.parse(text) or Message("1", []))

    @cached_property
    def _results(self) -> dict[str, str]:
        return {}

    async def talk(self, link: Link) -> None:
        while True:
            message = protocol.parse(await link.read_until(b";"))
            if message and (reply := self._answer(message)):
                await link.write(bytes(reply))

    def _answer(self, message: Message) -> Message | None:
        asked = {item[:-1] for item in message.items if item.endswith("?")}
        heading = [item for item in message.items if not item.endswith("?")]
        if message.function == "1":
            written = protocol.settings(Message("1", heading))
            stopped = self.settings["S"] == "0"
            self.settings.update({k: v for k, v in written.items() if stopped or k == "S"})
            if stopped and self.settings["S"] == "1":
                self._results_from = self.now() + self.start_delay
            codes = [code.partition(":") for code in self.settings]
            items = [
                f"{code}{self.settings[code + colon + slot]}{colon}{slot}"
                for code, colon, slot in codes
                if code in asked or not asked
            ]
            return None if heading and not asked else Message("1", items)
        if message.function == "2" and heading[-1:] == ["1"] and (results := self._latest()):
            lacking = {"977": "v", "979": "vt"}.get(self.settings["U"], "C")
            letters = [k for k in _METER_ORDER if k in (asked or results) and k not in lacking]
            return Message("2", [*heading, *(k + results.get(k, "?") for k in letters)])
        return Message(message.function, ["?"])

    def _latest(self) -> dict[str, str]:
        second = math.floor(self.now() - 0.3)
        running = self.settings["S"] == "1" and self.now() >= self._results_from
        if running and second != self._second:
            # A host cannot know how old its first result is, so that one uses up no row.
            row = Reading({}) if self._second is None else self.measure()
            self._second = second
            self._seconds_run += 1
            (self._accumulate if self.settings["M"] == "4" else self._cycle)(row)
        return self._results

    def _cycle(self, row: Reading) -> None:
        self._results.clear()
        self._results.update(
            {k: f"{row.values[name]:.2f}" for k, name in _LETTERS.items() if name in row.values},
            C=str(self._seconds_run),
            v="3" if Flag.UNDER_RANGE in row.flags else "0",
            V="1" if Flag.OVERLOAD in row.flags else "0",
            T=self.settings["D"].removesuffix("s"),
            t=time.strftime("%H:%M:%S", time.gmtime(self._seconds_run)),
        )

    def _accumulate(self, row: Reading) -> None:
        before = dict(self._results)
        self._cycle(row)
        for letter in before.keys() & set("PMV"):
            self._results[letter] = max(before[letter], self._results.get(letter, "0"), key=float)
        if (level := row.values.get("LAS", 0)) >= 80:
            self._dose += 100 * 2 ** ((level - 90) / 5) / 28800
            self._results["W"] = f"{90 + 5 * math.log2(self._dose / 100):.2f}"
        elif "W" in before:
            self._results["W"] = before["W"]
        self._results.update(T=str(self._seconds_run), D=f"{self._dose:.3f}")


EMULATOR = SvantekEmulator
