"""Running a plugin's coroutine so that it can be given up on, whatever it does."""

import asyncio
import contextlib
import ctypes
import logging
import threading
from collections.abc import Awaitable, Callable

from railnoised.model.errors import InputError, InstrumentError

log = logging.getLogger(__name__)

_MOST_STUCK = 3
_stuck: list[threading.Thread] = []


class Interrupted(BaseException):
    """Raised inside a thread that did not heed being canceled."""


class Job:
    """`ended` gives a sentence that says what went wrong, or None if the work just returned.

    With `isolated`, the work has a thread and an event loop of its own, so that a blocking call or
    an endless loop costs nobody else a second.
    """

    def __init__(self, name: str, work: Callable[[], Awaitable[None]], *, isolated: bool) -> None:
        self._name, self._work = name, work
        self._home = asyncio.get_running_loop()
        self._task: asyncio.Task[None] | None = None
        self._thread: threading.Thread | None = None
        self._cancelled = False
        self.ended: asyncio.Future[str | None] = self._home.create_future()
        if not isolated:
            self._task = asyncio.create_task(self._guarded(), name=name)
            self._task.add_done_callback(lambda _: self._end(None))
        elif sum(thread.name == name for thread in stuck_threads()) >= _MOST_STUCK:
            self._end("It is stuck in a call that never returns; restart the daemon.")
        else:
            self._thread = threading.Thread(target=self._run_thread, name=name, daemon=True)
            self._thread.start()

    async def wait(self, seconds: float) -> bool:
        """Whether the work has ended within this time."""
        await asyncio.wait([self.ended], timeout=max(seconds, 0))
        return self.ended.done()

    async def stop(self, grace: float = 2.0) -> None:
        self._cancelled = True
        if self._task and not self.ended.done():
            with contextlib.suppress(RuntimeError):  # its loop has just closed
                self._task.get_loop().call_soon_threadsafe(self._task.cancel)
        if await self.wait(grace) or not self._thread:
            return
        # This ends a loop in Python code at once, and a blocking call when it returns.
        thread, exception = ctypes.c_ulong(self._thread.ident or 0), ctypes.py_object(Interrupted)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, exception)
        if not await self.wait(0.5):
            _stuck.append(self._thread)

    def _run_thread(self) -> None:
        try:
            asyncio.run(self._guarded())
        except BaseException as error:
            self._report(sentence(error))

    async def _guarded(self) -> None:
        self._task = asyncio.current_task()
        try:
            if not self._cancelled:
                await self._work()
        except BaseException as error:
            log.debug("%s ended", self._name, exc_info=True)
            self._report(sentence(error))
        else:
            self._report(None)

    def _report(self, problem: str | None) -> None:
        if not self._thread:
            self._end(problem)
            return
        with contextlib.suppress(RuntimeError):  # the daemon has stopped without it
            self._home.call_soon_threadsafe(self._end, problem)

    def _end(self, problem: str | None) -> None:
        if not self.ended.done():
            self.ended.set_result(problem)


def stuck_threads() -> list[threading.Thread]:
    _stuck[:] = [thread for thread in _stuck if thread.is_alive()]
    return _stuck


def sentence(error: BaseException) -> str:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    text = str(error)[:500].strip()
    if not isinstance(error, InstrumentError | InputError) or not text:
        text = f"{type(error).__name__}: {text}".removesuffix(": ")
    return text if text.endswith((".", "?")) else f"{text}."


class BackOff:
    """Waits that double from half a second, and start again after a spell that went well."""

    def __init__(self, longest: float) -> None:
        self._longest, self._next = longest, 0.5

    async def wait(self, worked_for: float) -> None:
        if worked_for >= 5:
            self._next = 0.5
        await asyncio.sleep(self._next)
        self._next = min(2 * self._next, self._longest)
