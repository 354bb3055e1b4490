"""The kit for driver authors: emulators, transcripts, the contract suite and parser fuzzing."""

from railnoised.testing.collect import Reports, take
from railnoised.testing.contract import DriverContract
from railnoised.testing.emulator import Emulator
from railnoised.testing.fake_device import FakeDevice
from railnoised.testing.fuzz import fuzz_function, fuzz_parser
from railnoised.testing.replay import replay

__all__ = [
    "DriverContract",
    "Emulator",
    "FakeDevice",
    "Reports",
    "fuzz_function",
    "fuzz_parser",
    "replay",
    "take",
]
