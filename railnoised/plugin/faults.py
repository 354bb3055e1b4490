"""Describing what a plugin has raised."""

from railnoised.model.errors import InputError, InstrumentError


def first_error(error: BaseException) -> BaseException:
    """The error itself, or the first one inside a group."""
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return error


def sentence(error: BaseException) -> str:
    error = first_error(error)
    text = str(error)[:500].strip()
    if not isinstance(error, InstrumentError | InputError) or not text:
        text = f"{type(error).__name__}: {text}".removesuffix(": ")
    return text if text.endswith((".", "?")) else f"{text}."
