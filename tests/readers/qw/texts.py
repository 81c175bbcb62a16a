"""Reading programs from strings, for the tests of the front end."""

from dataclasses import fields, is_dataclass

import pytest

from qcompile.language.diagnostics import InputError
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.language.printing import format_program
from qcompile.readers.sources import read_program, source_from_text


def read(text, limits=DEFAULT_LIMITS, **settings):
    return read_program(source_from_text(text, "a.qw", settings, limits), limits)


def listed(text, **settings):
    """The program as it was understood, on one line."""
    return " ".join(format_program(read(text, **settings)).split())


def error_of(function, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    return caught.value


def without_places(value):
    if isinstance(value, tuple):
        return [without_places(item) for item in value]
    if is_dataclass(value):
        kept = (field.name for field in fields(value) if field.name != "span")
        return type(value).__name__, [without_places(getattr(value, name)) for name in kept]
    return value
