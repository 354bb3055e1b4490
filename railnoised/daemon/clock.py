"""The station's time: the wall clock, with its steps noticed."""

import ctypes
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from railnoised.plugin.isolation import uninterrupted

_SMALLEST_STEP = 0.5
_UNKNOWN_ERROR = 16_000_000  # microseconds; the kernel's estimate stops here without a time source
_EARLIEST_CREDIBLE = 1_700_000_000  # a computer without a clock battery starts long before this


class Step(NamedTuple):
    """A jump of the wall clock. `asleep` says that the machine was suspended."""

    before: float
    after: float
    asleep: bool


class _Timex(ctypes.Structure):
    """The argument of adjtimex(2), as far as it is read."""

    _fields_ = (
        ("modes", ctypes.c_uint),
        ("offset", ctypes.c_long),
        ("freq", ctypes.c_long),
        ("maxerror", ctypes.c_long),
        ("rest", ctypes.c_char * 512),
    )


class Clock:
    """The station's clock, which notices when the wall clock is stepped.

    `epoch` counts the steps so far. Times from different epochs cannot be compared.
    """

    def __init__(self, on_step: Callable[[Step], None]) -> None:
        self.epoch = 0
        self._on_step = on_step
        self._lock = threading.Lock()
        self._offset = time.time() - time.monotonic()
        self._slept = _slept()
        self._adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)
        self.synchronized = True
        self.check_synchronization()

    def now(self) -> float:
        return self.time_and_epoch()[0]

    @uninterrupted
    def time_and_epoch(self) -> tuple[float, int]:
        """The time and its epoch. A step is noticed by the first call after it, from any thread."""
        with self._lock:
            before, wall, after = time.monotonic(), time.time(), time.monotonic()
            # A thread that was paused between those calls has not seen the clock step.
            low, high = wall - after, wall - before
            jump = self._offset - min(max(self._offset, low), high)
            if abs(jump) >= _SMALLEST_STEP:
                slept, self._slept = self._slept, _slept()
                self.epoch += 1
                self._offset -= jump
                self._on_step(Step(wall + jump, wall, self._slept - slept > _SMALLEST_STEP))
                self.check_synchronization()
            elif after - before < 0.01:
                self._offset = high
            return wall, self.epoch

    def check_synchronization(self) -> None:
        # A zeroed struct timex only asks. Where the kernel will not say, nothing is claimed.
        answer = _Timex()
        if self._adjtimex:
            self._adjtimex(ctypes.pointer(answer))
        # Not the returned state: chrony without `rtcsync` leaves that at TIME_ERROR while in sync.
        self.synchronized = answer.maxerror < _UNKNOWN_ERROR and time.time() >= _EARLIEST_CREDIBLE


def _slept() -> float:
    return (
        time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)) - time.monotonic()
    )
