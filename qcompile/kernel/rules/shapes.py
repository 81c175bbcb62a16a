"""Takes values out of parsed JSON. One of the wrong type is a `ValueError`."""

from __future__ import annotations

import math
from typing import Any, TypeVar

Kind = TypeVar("Kind")


def typed(value: object, kind: type[Kind], what: str) -> Kind:
    if type(value) is not kind:
        raise ValueError(f"{what} is missing, or is no {kind.__name__}")
    return value


def required(document: object, key: str, kind: type[Kind]) -> Kind:
    return typed(typed(document, dict, f"the object around `{key}`").get(key), kind, f"`{key}`")


def optional(document: dict[str, Any], key: str, kind: type[Kind]) -> Kind | None:
    return None if document.get(key) is None else required(document, key, kind)


def natural(document: object, key: str, below: float = math.inf) -> int:
    if not 0 <= (value := required(document, key, int)) < below:
        raise ValueError(f"`{key}` is out of range")
    return value
