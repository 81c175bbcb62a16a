"""Recursion that never meets Python's recursion limit."""

from collections.abc import Generator
from types import GeneratorType
from typing import Any, TypeVar, cast, overload

T = TypeVar("T")

# A recursive function makes its calls as `result = yield function(...)`.
Steps = Generator[Any, Any, T]


@overload
def run(call: Steps[T]) -> T: ...
@overload
def run(call: Steps[T] | T) -> T: ...
def run(call: Steps[T] | T) -> T:
    """The result of a call. A function with no calls to make may return its result directly."""
    stack: list[Steps[Any]] = []
    result: Any = call
    while True:
        if isinstance(result, GeneratorType):
            stack.append(result)
            result = None
        elif not stack:
            return cast(T, result)
        try:
            result = stack[-1].send(result)
        except StopIteration as stop:
            stack.pop()
            result = stop.value
