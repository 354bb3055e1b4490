"""Refusals that options would settle, gathered into one message with a command to paste."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from railnoised import ImportOptions, InputError

_MOST_TRIALS = 6


class Unsettled(InputError):
    """A refusal that one option would settle.

    `words` are the option as typed, in capitals where only the user knows the value. `trial` is a
    change to the options that lets reading go on, to find what else is needed. It `is_sure` if it
    is what the words say, and not a stand-in. `otherwise` is the one other choice, if there is one.
    """

    def __init__(
        self,
        sentence: str,
        words: Sequence[str],
        trial: Mapping[str, Any] | None,
        *,
        is_sure: bool = False,
        otherwise: str = "",
    ) -> None:
        super().__init__(sentence)
        self.words, self.trial, self.is_sure, self.otherwise = words, trial, is_sure, otherwise


def column_option(
    sentence: str, heading: str | None, meaning: str, *, is_sure: bool = True
) -> Unsettled:
    words = ["--column", f"{heading if is_sure else 'HEADING'}={meaning}"]
    trial = {"columns": {heading: meaning}} if heading else None
    return Unsettled(sentence, words, trial, is_sure=is_sure)


def interval_option(sentence: str) -> Unsettled:
    return Unsettled(sentence, ["--interval", "LENGTH"], {"interval": 0.01})


def start_option(sentence: str) -> Unsettled:
    return Unsettled(sentence, ["--start", "YYYY-MM-DDTHH:MM:SS"], {"start": "2001-01-15T00:00"})


def all_needed(
    first: Unsettled, options: ImportOptions, attempt: Callable[[ImportOptions], object]
) -> InputError:
    """Read the file again with each option in turn, until nothing more is missing."""
    needs = [first]
    tried = replace(options, progress=lambda share: None)
    while (trial := needs[-1].trial) and len(needs) < _MOST_TRIALS:
        tried = replace(
            tried, **{**trial, "columns": {**tried.columns, **trial.get("columns", {})}}
        )
        try:
            attempt(tried)
        except Unsettled as further:
            if all(further.words != need.words for need in needs):
                needs.append(further)
                continue
        except InputError as error:
            # A stand-in for a date cannot be the cause, as one for a column or a length can.
            doubts = [need.trial or {} for need in needs if not need.is_sure]
            if first.is_sure and not any(each.keys() & {"columns", "interval"} for each in doubts):
                return error  # the suggestion would have led nowhere
        break
    words = shlex.join(word for need in needs for word in need.words)
    advice = f"Run: {options.command} {words}" if options.command else f"Add: {words}"
    choices = [f"{need.otherwise}." for need in needs if need.otherwise]
    return InputError(" ".join([*map(str, needs), *choices, advice]))
