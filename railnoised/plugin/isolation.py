"""Running a plugin's coroutine so that it can be given up on, whatever it does."""

import asyncio
import contextlib
import ctypes
import functools
import logging
import threading
from collections.abc import Awaitable, Callable
from typing import ParamSpec, TypeVar

from railnoised.plugin.faults import first_error, sentence

log = logging.getLogger(__name__)

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_MOST_STUCK = 3
_stuck: list[threading.Thread] = []
_this_thread = threading.local()


class Interrupted(BaseException):
    """The exception that is raised inside a thread that ignores being canceled."""


def uninterrupted(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Mark core code that changes shared state on a plugin's thread. It always runs to its end."""

    @functools.wraps(function)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        job: Job | None = getattr(_this_thread, "job", None)
        if not job:
            return function(*arguments, **keywords)
        try:
            _this_thread.job = None  # calls within this one are covered already
            with job._in_core:
                return function(*arguments, **keywords)
        finally:
            _this_thread.job = job
            if job._interrupt_due:
                job._interrupt_due = False
                raise Interrupted

    return call


class Job:
    """One run of a plugin's coroutine.

    `ended` gives a sentence that says what went wrong, or None if the work just returned.
    With `isolated`, the work has a thread and an event loop of its own, so that a blocking call or
    an endless loop costs nobody else a second.
    """

    def __init__(self, name: str, work: Callable[[], Awaitable[None]], *, isolated: bool) -> None:
        self._name, self._work = name, work
        self._home = asyncio.get_running_loop()
        self._task: asyncio.Task[None] | None = None
        self._thread: threading.Thread | None = None
        self._canceled = self._interrupt_due = False
        self._in_core = threading.Lock()
        self.error: BaseException | None = None
        """What the work raised, if anything."""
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
        self._canceled = True
        if self._task and not self.ended.done():
            with contextlib.suppress(RuntimeError):  # its loop has just closed
                self._task.get_loop().call_soon_threadsafe(self._task.cancel)
        if await self.wait(grace) or not self._thread:
            return
        self._interrupt(self._thread)
        if not await self.wait(0.5):
            _stuck.append(self._thread)

    def _interrupt(self, thread: threading.Thread) -> None:
        """This ends a loop in Python code at once, and a blocking call when it returns."""
        self._interrupt_due = True  # a thread that is in core code raises it on the way out
        if self._in_core.acquire(blocking=False):
            self._interrupt_due = False
            number, exception = ctypes.c_ulong(thread.ident or 0), ctypes.py_object(Interrupted)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(number, exception)
            self._in_core.release()

    def _run_thread(self) -> None:
        _this_thread.job = self
        try:
            asyncio.run(self._guarded())
        except BaseException as error:
            self._report(sentence(error))

    async def _guarded(self) -> None:
        self._task = asyncio.current_task()
        try:
            if not self._canceled:
                await self._work()
        except BaseException as error:
            log.debug("%s ended", self._name, exc_info=True)
            self.error = first_error(error).with_traceback(None)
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
