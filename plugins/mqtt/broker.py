"""The keys that say where a broker is and how to log in to it."""

import ssl
from typing import Self
from urllib.parse import unquote, urlsplit

from pydantic import model_validator

from railnoised import FilePath, Options, Seconds
from railnoised_plugins.mqtt import credentials

_PORTS = {"mqtt": 1883, "mqtts": 8883}


class Broker(Options):
    url: str
    """The broker, as mqtt://HOST:1883 or, with TLS, mqtts://HOST:8883."""

    username: str | None = None
    """The name to log in with."""

    password_env: str | None = None
    """The environment variable that holds the password."""

    password_file: FilePath | None = None
    """A file that holds the password."""

    ca_file: FilePath | None = None
    """The authority that signed the broker's certificate, if the system does not trust it."""

    cert_file: FilePath | None = None
    """A client certificate to log in with."""

    key_file: FilePath | None = None
    """The client certificate's key, unless it is in the same file."""

    timeout: Seconds = 30.0
    """How long the broker may take to answer before the connection is made again."""

    # An error from here, unlike one about a single key, does not repeat the value.
    @model_validator(mode="after")
    def _check_broker(self) -> Self:
        address = self.url.strip().partition("://")[2]
        if ":" in address.rpartition("@")[0]:
            raise ValueError(
                "'url' must not hold a password; give it by 'password_env' or 'password_file'."
            )
        try:
            parts = urlsplit(self.url.strip())
            valid = parts.scheme in _PORTS and parts.port != 0 and self.host.encode("idna")
        except ValueError:
            valid = False
        if not valid or parts.path.strip("/") or parts.query or parts.fragment:
            raise ValueError("'url' should be mqtt://HOST:PORT or, with TLS, mqtts://HOST:PORT.")
        if self.password_env and self.password_file:
            raise ValueError("give 'password_env' or 'password_file', not both.")
        if self.key_file and not self.cert_file:
            raise ValueError("'key_file' needs its certificate; add 'cert_file'.")
        if (self.ca_file or self.cert_file) and not self.uses_tls:
            raise ValueError("certificates are used only with TLS; start 'url' with mqtts://.")
        return self

    @property
    def uses_tls(self) -> bool:
        return urlsplit(self.url.strip()).scheme == "mqtts"

    @property
    def host(self) -> str:
        return urlsplit(self.url.strip()).hostname or ""

    @property
    def port(self) -> int:
        parts = urlsplit(self.url.strip())
        return parts.port or _PORTS[parts.scheme]

    def login(self, default_user: str) -> tuple[str | None, str | None]:
        """The user name and the password, which is read again each time."""
        password = None
        if self.password_env:
            password = credentials.secret_from_environment(self.password_env, "password_env")
        elif self.password_file:
            password = credentials.secret_from_file(self.password_file, "password_file")
        user = self.username or unquote(urlsplit(self.url.strip()).username or "")
        return user or (default_user if password else None), password

    def tls(self) -> ssl.SSLContext | None:
        if not self.uses_tls:
            return None
        return credentials.tls_context(self.ca_file, self.cert_file, self.key_file)
