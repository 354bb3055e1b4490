"""Sending through Apprise. A URL is a secret, so no message made here repeats any part of one."""

import asyncio
import copy
import hashlib
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, TypeVar

_Result = TypeVar("_Result")

# These write URLs, tokens and servers' answers to their logs.
_LIBRARIES = ("apprise", "urllib3", "requests", "requests_oauthlib", "oauthlib", "slixmpp")
_TIMEOUT = 90.0
_LONGEST_BODY = 4000
_loading = threading.Lock()


@dataclass(frozen=True)
class Destination:
    """One recipient at one URL, or else the `problem` that keeps a URL from being used.

    `label` says where the URL was given. `fingerprint` finds its progress in the cursor again, and
    is too short to confirm a guess at the URL.
    """

    label: str
    fingerprint: str
    problem: str | None = None
    service: Any = field(default=None, repr=False)

    @property
    def longest_body(self) -> int:
        return min(int(self.service.body_maxlen), _LONGEST_BODY) if self.service else 0

    async def send(self, title: str, body: str, tone: str) -> str | None:
        """None if the service took the message, and otherwise a sentence that says it did not."""
        if self.problem:
            return self.problem
        try:
            async with asyncio.timeout(_TIMEOUT):
                if await in_own_thread(lambda: self._notify(title, body, tone)):
                    return None
        except TimeoutError:
            return f"{self.label} did not answer in time; check the network."
        return f"{self.label} did not take the message; check the URL, the account and the network."

    def _notify(self, title: str, body: str, tone: str) -> bool:
        import apprise

        try:
            sender = apprise.Apprise(asset=self.service.asset)
            sender.add(self.service)
            # A service without titles would put it in front of a body that says the same.
            title = title if self.service.title_maxlen > 0 else ""
            return bool(sender.notify(body, title, notify_type=tone, body_format="text"))
        except Exception:  # its text may hold the URL
            return False


def destinations_at(url: str, where: str) -> list[Destination]:
    """A destination for each recipient, so that one wrong address holds up no other."""
    if (service := _service(url)) is None:
        problem = (
            f"{where} is not a URL that Apprise can use; check its form, and write characters "
            "such as @, /, # and spaces in a password as %40, %2F, %23 and %20."
        )
        return [Destination(where, _fingerprint(url), problem)]
    label = f"{where} ({service.service_name})"
    targets = getattr(service, "targets", None)
    if not (isinstance(targets, list) and len(targets) == len(service) > 1):
        return [Destination(label, _fingerprint(url), service=service)]
    found = []
    for number, target in enumerate(targets, 1):
        single = copy.copy(service)
        single.targets = [target]
        fingerprint = _fingerprint(f"{url} {number}")
        found.append(Destination(f"{label}, recipient {number},", fingerprint, service=single))
    return found


async def in_own_thread(work: Callable[[], _Result]) -> _Result:
    """Unlike a pool's threads, these cannot all be taken by dead servers, or delay the exit."""
    done: Future[_Result] = Future()

    def run() -> None:
        if done.set_running_or_notify_cancel():
            try:
                done.set_result(work())
            except Exception as error:
                done.set_exception(error)

    threading.Thread(target=run, name="notify", daemon=True).start()
    return await asyncio.wrap_future(done)


def _service(url: str) -> Any:
    with _loading:
        for name in _LIBRARIES:
            logger = logging.getLogger(name)
            logger.handlers, logger.propagate = [logging.NullHandler()], False
        import apprise

        asset = apprise.AppriseAsset(
            app_id="railnoised",
            app_desc="railnoised",
            app_url="",
            image_url_mask="",
            image_url_logo="",
            async_mode=False,
            service_timeout=0,
        )
        try:
            return apprise.Apprise.instantiate(url, asset=asset)
        except Exception:  # its text may hold the URL
            return None


def _fingerprint(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:4]
