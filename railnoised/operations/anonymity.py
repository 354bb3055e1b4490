"""Recognizing and hiding an employee's identity."""

import re
from collections.abc import Iterable


def names_employee(key: object) -> bool:
    """Whether the value of a key, such as `employee_id`, identifies the employee."""
    return bool(re.search("employee|worker", str(key), re.IGNORECASE))


def without_identity(text: str, identity: Iterable[object]) -> str:
    """The text with every word of these identifying values replaced."""
    words = {word for value in identity for word in re.findall(r"[^\W_]{2,}", str(value))}
    if not words:
        return text
    pattern = "|".join(
        # Scripts from U+2E80 up are written without spaces between words.
        word if max(word) >= "\u2e80" else rf"(?<![^\W_]){word}(?![^\W_])"
        for word in sorted(words, key=len, reverse=True)
    )
    return re.sub(pattern, "[employee]", text, flags=re.IGNORECASE)
