"""Takes values out of parsed JSON. One of the wrong type is a `ValueError`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import MISSING, fields
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

Kind = TypeVar("Kind")


def typed(value: object, kind: type[Kind], what: str) -> Kind:
    if type(value) is not kind:
        raise ValueError(f"{what} is missing, or is no {kind.__name__}")
    return value


def required(document: object, key: str, kind: type[Kind]) -> Kind:
    return typed(typed(document, dict, f"the object around `{key}`").get(key), kind, f"`{key}`")


def optional(document: dict[str, Any], key: str, kind: type[Kind]) -> Kind | None:
    return None if document.get(key) is None else required(document, key, kind)


def names(document: object, key: str) -> tuple[str, ...]:
    return tuple(typed(name, str, f"an entry of `{key}`") for name in required(document, key, list))


def natural(document: object, key: str, below: float = math.inf) -> int:
    if not 0 <= (value := required(document, key, int)) < below:
        raise ValueError(f"`{key}` is out of range")
    return value


def record(kind: Any, document: dict[str, Any]) -> Any:
    """A dataclass of plain values, from keys named like its fields. One with a default may be left out."""
    types = get_type_hints(kind)
    needed = [own.name for own in fields(kind) if own.default is own.default_factory is MISSING]
    keys = [own.name for own in fields(kind) if own.name in document or own.name in needed]
    return kind(**{key: _plain(document.get(key), types[key], f"`{key}`") for key in keys})


def _plain(value: object, kind: Any, what: str) -> Any:
    """For int, bool, str, `X | None`, and tuples, frozensets and mappings of those."""
    origin, inner = get_origin(kind), get_args(kind)
    if origin is UnionType and inner[1:] == (NoneType,):
        return None if value is None else _plain(value, inner[0], what)
    if origin in (Mapping, dict):
        return {key: _plain(own, inner[1], what) for key, own in typed(value, dict, what).items()}
    if origin not in (tuple, frozenset):
        if kind not in (int, bool, str):
            raise ValueError(f"{what} cannot be stored")
        return typed(value, kind, what)
    items = typed(value, list, what)
    kinds = inner if origin is tuple and ... not in inner else inner[:1] * len(items)
    return origin(_plain(item, own, what) for item, own in zip(items, kinds, strict=True))
