"""Secrets and certificates. No message made here ever holds a secret."""

import os
import ssl
from pathlib import Path

from railnoised import InputError, text_encoding


def secret_from_environment(variable: str, key: str) -> str:
    if secret := os.environ.get(variable):
        return secret
    # The name is left out too: people put the secret itself where its name belongs.
    raise InputError(
        f"The environment variable that '{key}' names is empty or not set; set it where "
        "railnoised starts."
    )


def secret_from_file(path: Path, key: str) -> str:
    """The file's one line, however an editor saved it."""
    try:
        data = path.read_bytes()
        lines = data.decode(text_encoding(data)).strip("\r\n").splitlines()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check '{key}'.") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text; save it as UTF-8.") from None
    if len(lines) != 1:
        raise InputError(f"{path} should hold the secret alone, on one line; check '{key}'.")
    return lines[0]


def tls_context(
    ca_file: Path | None, cert_file: Path | None = None, key_file: Path | None = None
) -> ssl.SSLContext:
    """A context that verifies the server's certificate and name."""
    for key, path in (("ca_file", ca_file), ("cert_file", cert_file), ("key_file", key_file)):
        if path and not os.access(path, os.R_OK):
            raise InputError(f"{path} does not exist or cannot be read; check '{key}'.")
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError:
        raise InputError(f"{ca_file} holds no PEM certificate; check 'ca_file'.") from None
    if cert_file:
        try:
            # Without a password of ours, OpenSSL would wait for one at the terminal.
            context.load_cert_chain(cert_file, key_file, password="")
        except OSError:
            raise InputError(
                f"{cert_file} cannot be used with the key in {key_file or 'it'}; 'cert_file' and "
                "'key_file' must be a matching PEM pair, the key without a passphrase."
            ) from None
    return context


def certificate_problem(error: ssl.SSLCertVerificationError) -> str:
    """The end of a sentence about a certificate that was not accepted."""
    if error.verify_code in (62, 64):  # OpenSSL's codes for another host name or address
        return "is for another name; in the URL, use the name that is on the certificate."
    if error.verify_code in (9, 10):
        return "has expired or is not yet valid; check this machine's clock, or renew it."
    return (
        f"is not trusted ({error.verify_message}); set 'ca_file' to the certificate of the "
        "authority that signed it."
    )
