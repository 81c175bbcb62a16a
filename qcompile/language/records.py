"""`@record` is `@dataclass(frozen=True, slots=True)`, for the modules that every query loads.

`dataclass` compiles six methods for each class as it is defined, which was a quarter of a small query.
A record compiles only its constructor, when the first one is made.
"""

from dataclasses import MISSING, FrozenInstanceError, dataclass, fields
from operator import attrgetter
from typing import Any, TypeVar, cast, dataclass_transform

_Class = TypeVar("_Class", bound=type)


@dataclass_transform(frozen_default=True)
def record(cls: _Class) -> _Class:
    """Records are equal if their class and fields are. Fields may have plain defaults, and no `field(…)`."""
    values = attrgetter(*cls.__annotations__) if cls.__annotations__ else lambda _: ()

    def equals(self: Any, other: Any) -> Any:
        return values(self) == values(other) if type(other) is type(self) else NotImplemented

    return _frozen(cls, __eq__=equals, __hash__=lambda self: hash(values(self)))


@dataclass_transform(frozen_default=True, eq_default=False)
def unique_record(cls: _Class) -> _Class:
    """A record that equals only itself."""
    return _frozen(cls)


def _frozen(cls: _Class, **methods: object) -> _Class:
    assert cls.__bases__ == (object,) and not hasattr(cls, "__post_init__"), "use dataclass"
    cls.__doc__ = cls.__doc__ or cls.__name__  # Or `dataclass` would work one out.
    made: Any = dataclass(cls, init=False, repr=False, eq=False, slots=True)
    shared = {"__init__": _first_init, "__repr__": _text, "__reduce__": _parts}
    for name, method in (shared | methods | {"__setattr__": _refuse, "__delattr__": _refuse}).items():
        if name not in vars(made):
            setattr(made, name, method)
    return cast(_Class, made)


def _first_init(self: Any, /, *arguments: object, **keywords: object) -> None:
    cls, names = type(self), [each.name for each in fields(self)]
    scope = {f"_set_{name}": getattr(cls, name).__set__ for name in names}
    body = "".join(f"_set_{name}(self, {name}); " for name in names)
    exec(f"def __init__(self, {', '.join(names)}): {body}pass", scope)
    scope["__init__"].__defaults__ = tuple(
        each.default for each in fields(cls) if each.default is not MISSING
    )
    cls.__init__ = scope["__init__"]
    cls.__init__(self, *arguments, **keywords)


def _parts(self: Any) -> tuple[type, tuple[object, ...]]:
    return type(self), tuple(getattr(self, each.name) for each in fields(self))


def _text(self: Any) -> str:
    values = ", ".join(f"{each.name}={getattr(self, each.name)!r}" for each in fields(self))
    return f"{type(self).__qualname__}({values})"


def _refuse(self: object, name: str, *_: object) -> None:
    raise FrozenInstanceError(f"cannot change field {name!r}")
