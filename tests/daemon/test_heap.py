"""Threads share one heap."""

import os
import platform
import subprocess
import sys

import pytest

SCRIPT = """
import ctypes, threading
from railnoised.daemon.memory import share_one_heap
share_one_heap()
thread = threading.Thread(target=bytearray, args=[10_000])
thread.start()
thread.join()
ctypes.CDLL(None).malloc_stats()
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="Only glibc has these heaps.")
@pytest.mark.parametrize(("chosen", "heaps"), [({}, 1), ({"MALLOC_ARENA_MAX": "8"}, 2)])
def test_a_new_thread_gets_no_heap_of_its_own_unless_the_user_says_so(chosen, heaps):
    others = {key: value for key, value in os.environ.items() if key != "MALLOC_ARENA_MAX"}
    env = {**others, "OPENBLAS_NUM_THREADS": "1", **chosen}
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=env, capture_output=True, check=True)
    assert done.stderr.count(b"Arena ") == heaps
