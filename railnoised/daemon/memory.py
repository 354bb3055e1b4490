"""Keeping a station's memory small."""

import ctypes
import os
from contextlib import suppress

_M_ARENA_MAX = -8


def share_one_heap() -> None:
    """Have threads reuse the memory that others have freed. Call it before starting any.

    glibc gives each thread a heap of its own, so every watch would keep its own peak for good.
    """
    if "MALLOC_ARENA_MAX" not in os.environ:
        with suppress(AttributeError, OSError):  # another C library
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
