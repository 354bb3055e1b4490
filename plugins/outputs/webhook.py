"""The webhook output. Its URL and headers may be secrets, so no message repeats any of them."""

import asyncio
import base64
import html
import http.client
import json
import re
import ssl
import time
import urllib.error
import urllib.request
from contextlib import suppress
from typing import Any, NamedTuple, Self
from urllib.parse import quote, unquote, urlsplit

from pydantic import Field, SecretStr, model_validator

from railnoised import Event, Feed, FilePath, InputError, Output, Seconds
from railnoised_plugins.mqtt import credentials
from railnoised_plugins.outputs.alerts import AlertQueue, describe, unwritten

_LONGEST_WAIT = 300.0
_LOOK_EVERY = 5.0
# These answers are about the message, so it must not hold up the alerts behind it forever.
_UNWANTED = (400, 413, 422)
_TRIES_IF_UNWANTED = 5


class _Failure(NamedTuple):
    problem: str
    status: int = 0
    retry_after: float = 0.0


class Webhook(Output):
    """Posts each alert and each recovery to a URL, as JSON."""

    url: SecretStr | None = None
    """Where to post."""

    url_env: str | None = None
    """The environment variable that holds the URL, instead of `url`."""

    headers: dict[str, SecretStr] = Field(default_factory=dict)
    """Headers to add, such as Authorization."""

    headers_env: dict[str, str] = Field(default_factory=dict)
    """Headers to add, each with the environment variable that holds its value."""

    ca_file: FilePath | None = None
    """The authority that signed the server's certificate, if the system does not trust it."""

    timeout: Seconds = 10.0
    """How long the server may take to answer."""

    retry: Seconds = 5.0
    """The wait after a first failure. It doubles each time, up to five minutes."""

    # An error from these two, unlike one about a single key, does not repeat the value.
    @model_validator(mode="before")
    @classmethod
    def _check_types(cls, given: dict[str, Any]) -> dict[str, Any]:
        if not isinstance(given.get("url", ""), str):
            raise ValueError("'url' must be a string.")
        for key in ("headers", "headers_env"):
            table = given.get(key, {})
            if not isinstance(table, dict) or not all(isinstance(v, str) for v in table.values()):
                raise ValueError(f"""'{key}' should be a table such as {{ Name = "text" }}.""")
        return given

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        if (self.url is None) == (self.url_env is None):
            raise ValueError("give either 'url' or 'url_env'.")
        if self.url is not None:
            _address(self.url.get_secret_value())
        _checked(dict.fromkeys(self.headers_env, "") | self._plain_headers())
        return self

    async def run(self, feed: Feed) -> None:
        url, headers = self._target()
        opener = urllib.request.build_opener(
            _NoRedirects, urllib.request.HTTPSHandler(context=credentials.tls_context(self.ca_file))
        )
        queue = AlertQueue(feed, feed.cursor)
        early: set[tuple[str, str]] = set()

        async def forward(alert: dict[str, Any]) -> None:
            request = urllib.request.Request(url, json.dumps(_with_text(alert)).encode(), headers)
            await self._deliver(opener, request, alert, feed)

        await _save(queue, feed)
        feed.report(None)
        while True:
            while event := queue.first():
                alert = describe(event, feed.record)
                if event.kind != "alert" or (alert["key"], alert["time"]) not in early:
                    await forward(alert)
                queue.remove(event)
                await _save(queue, feed)
            for alert in unwritten(feed):
                if (alert["key"], alert["time"]) not in early:
                    await forward(alert)
                    early.add((alert["key"], alert["time"]))
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_EVERY):
                    await feed.changed()

    async def _deliver(
        self,
        opener: urllib.request.OpenerDirector,
        request: urllib.request.Request,
        alert: dict[str, Any],
        feed: Feed,
    ) -> None:
        wait, refusals = self.retry, 0
        while failure := await asyncio.to_thread(_post, opener, request, self.timeout):
            feed.report(failure.problem)
            refusals += failure.status in _UNWANTED
            if refusals == _TRIES_IF_UNWANTED:
                message = f"The {alert['kind']} {alert['key']} was not forwarded. {failure.problem}"
                event = Event("undelivered", time.time(), message, data={"event": alert["id"]})
                with suppress(InputError):
                    await feed.add_event(event)
                return
            await asyncio.sleep(max(wait, failure.retry_after))
            wait = max(min(wait * 2, _LONGEST_WAIT), self.retry)
        feed.report(None)

    def _plain_headers(self) -> dict[str, str]:
        return {name: value.get_secret_value() for name, value in self.headers.items()}

    def _target(self) -> tuple[str, dict[str, str]]:
        if self.url is None:
            given = credentials.secret_from_environment(self.url_env or "", "url_env")
        else:
            given = self.url.get_secret_value()
        url, login = _address(given)
        headers = {"Content-Type": "application/json", "User-Agent": "railnoised", **login}
        headers |= self._plain_headers()
        for name, variable in self.headers_env.items():
            headers[name] = credentials.secret_from_environment(variable, f"headers_env.{name}")
        return url, _checked(headers)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A handler that refuses redirects.

    Following one would drop the body and show the headers to another server.
    """

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def _address(given: str) -> tuple[str, dict[str, str]]:
    """The URL without any user and password, and the header that stands for those."""
    try:
        parts = urlsplit(given.strip())
        host = (parts.hostname or "").encode("idna")
        valid = parts.scheme in ("http", "https") and parts.port != 0 and host
    except ValueError:
        valid = False
    if not valid:
        raise InputError("The webhook's URL must have the form https://HOST/PATH.")
    login, _, server = parts.netloc.rpartition("@")
    path, query = (quote(text, safe="%/:=&?~+!$,;'@()*[]") for text in (parts.path, parts.query))
    url = parts._replace(netloc=server, path=path, query=query).geturl()
    if not login:
        return url, {}
    pair = f"{unquote(parts.username or '')}:{unquote(parts.password or '')}"
    return url, {"Authorization": f"Basic {base64.b64encode(pair.encode()).decode()}"}


def _checked(headers: dict[str, str]) -> dict[str, str]:
    for name, value in headers.items():
        if not re.fullmatch(r"[\w-]+", name, re.ASCII):
            raise InputError("A header's name may hold only letters, digits, - and _; correct it.")
        if not re.fullmatch(r"[ -~]*", value.strip()):
            raise InputError(f"The header {name} must be one line of ASCII; correct it.")
    return {name: value.strip() for name, value in headers.items()}


async def _save(queue: AlertQueue, feed: Feed) -> None:
    if queue.cursor != feed.cursor:
        with suppress(InputError):  # a full disk must not stop the alert that says so
            await feed.save(queue.cursor)


def _with_text(alert: dict[str, Any]) -> dict[str, Any]:
    """Chat services show `text`, and would take <...> in it for a link or a mention."""
    word = "ALERT" if alert["kind"] == "alert" else "cleared"
    text = f"{alert['station']}: {word}: {alert['message']}"
    return {**alert, "text": html.escape(text, quote=False)}


def _post(
    opener: urllib.request.OpenerDirector, request: urllib.request.Request, timeout: float
) -> _Failure | None:
    try:
        opener.open(request, timeout=timeout).close()
    except urllib.error.HTTPError as answer:
        answer.close()
        return _refusal(answer.code, answer.headers.get("Retry-After", "").strip())
    except (OSError, http.client.HTTPException, ValueError) as error:
        cause = error.reason if isinstance(error, urllib.error.URLError) else error
        if isinstance(cause, ssl.SSLCertVerificationError):
            return _Failure(f"The webhook's certificate {credentials.certificate_problem(cause)}")
        if isinstance(cause, TimeoutError):
            return _Failure(f"The webhook did not answer within {timeout:g} s.")
        reason = getattr(cause, "strerror", None) or "no valid answer"
        return _Failure(f"The webhook cannot be reached ({reason}); check its URL and the network.")
    return None


def _refusal(status: int, retry_after: str) -> _Failure:
    if status < 400:
        advice = "give the URL that it redirects to"
    elif status in _UNWANTED:
        advice = "check that it takes railnoised's JSON"
    elif status in (408, 429) or status >= 500:
        advice = "the alert will be sent again"
    else:
        advice = "check its URL and headers"
    wait = min(float(retry_after), 3600) if retry_after.isdecimal() else 0.0
    return _Failure(f"The webhook answered with HTTP status {status}; {advice}.", status, wait)
