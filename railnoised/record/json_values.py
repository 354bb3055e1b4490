"""Free-form values as the JSON that the record keeps them in."""

import json
import math
from collections.abc import Mapping
from datetime import date, time
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """The value in JSON's own types. NaN becomes null, and anything else a string."""
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, date | time):
        return value.isoformat()
    return value if value is None or isinstance(value, str | int) else str(value)


def to_json(value: Any) -> str:
    return json.dumps(plain(value), separators=(",", ":"))


def storable(cell: Any) -> Any:
    """SQLite refuses the lone surrogates that undecodable bytes leave in a string."""
    return cell.encode(errors="backslashreplace").decode() if isinstance(cell, str) else cell
