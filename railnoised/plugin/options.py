"""Typed options, and their errors as sentences."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any, Self, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from railnoised.model.errors import InputError, suggestion
from railnoised.model.times import parse_duration

# Pydantic's own context would miss the models that a default factory or a validator builds.
_folder: ContextVar[Path] = ContextVar("folder")


@contextmanager
def paths_relative_to(folder: Path | None) -> Iterator[None]:
    """Resolve each `FilePath` that this thread validates against a folder, if one is given."""
    token = _folder.set(folder or _folder.get(Path()))
    try:
        yield
    finally:
        _folder.reset(token)


def _absolute(path: Path) -> Path:
    return (_folder.get(Path()) / path.expanduser()).absolute()


def _seconds(given: object) -> object:
    try:
        return parse_duration(given) if isinstance(given, str) else given
    except InputError as error:
        raise ValueError(str(error)) from None


Seconds = Annotated[float, BeforeValidator(_seconds), Field(gt=0)]
"""An option that takes a number of seconds, or a string such as `15m`."""


def is_duration(field: FieldInfo) -> bool:
    """Whether an option is of the type `Seconds`, so that people should see its value as a time."""
    return any(getattr(each, "func", None) is _seconds for each in field.metadata)


FilePath = Annotated[Path, AfterValidator(_absolute)]
"""An option that takes a path. In a station file it is relative to that file."""


class Options(BaseModel):
    """A set of keys that a user may write, one field each. A field's docstring is its help."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @classmethod
    def parse(cls, given: Mapping[str, Any], where: str, *, folder: Path | None = None) -> Self:
        """Validate, or raise one sentence that starts with `where` and names the key.

        Each `FilePath` is relative to `folder`, if that is given.
        """
        try:
            with paths_relative_to(folder and folder.resolve()):
                return cls.model_validate(given)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        except ValidationError as error:
            # A misspelled key also makes the right one missing; the spelling is the cause.
            problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
            raise InputError(f"{where}: {_sentence(cls, problem)}") from None


def _sentence(model: type[BaseModel], problem: Mapping[str, Any]) -> str:
    key = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        known = _known_keys(model, problem["loc"][:-1])
        return f"unknown key '{key}'; {suggestion(str(problem['loc'][-1]), known)}"
    if problem["type"] == "missing":
        return f"the key '{key}' is missing; add it."
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    reason = reason if reason.endswith((".", "?")) else f"{reason}."
    if not key:
        return str(reason)
    # A URL that was put where a table belongs may hold a password too.
    misplaced = problem["type"] in ("dict_type", "model_type") and "://" in repr(problem["input"])
    if "password" in key or misplaced or isinstance(problem["input"], dict):
        return f"'{key}' is not valid: {reason}"
    return f"'{key}' cannot be {problem['input']!r}: {reason}"


def _known_keys(model: type[BaseModel], path: tuple[int | str, ...]) -> list[str]:
    for part in path:
        if isinstance(part, str) and part in model.model_fields:
            model = _model_within(model.model_fields[part].annotation) or model
    return [field.alias or name for name, field in model.model_fields.items()]


def _model_within(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_within, get_args(annotation))), None)
