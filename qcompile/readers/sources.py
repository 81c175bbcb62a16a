"""From a file, standard input or a string to a program."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING

from qcompile.files import protect
from qcompile.language.diagnostics import InputError
from qcompile.language.limits import DEFAULT_LIMITS, Limits
from qcompile.language.tree import Program, Source
from qcompile.readers.decoding import COMMENTS, clean, decode, plain_signs, read_bytes
from qcompile.readers.expressions.text import Text, limit_error, number_hints

if TYPE_CHECKING:
    from qcompile.readers.noise import Scaling

_NO_SETTINGS: Mapping[str, str] = MappingProxyType({})


def read_source(
    path: str | Path, settings: Mapping[str, str] = _NO_SETTINGS, limits: Limits = DEFAULT_LIMITS
) -> Source:
    """Read a file, or standard input if `path` is "-"."""

    def hint() -> str:
        from qcompile.readers.formats import nearest_file

        return nearest_file(Path(path))

    name, data = read_bytes(path, limits.source_bytes, hint)
    protect(path, "the program itself")
    if len(data) > limits.source_bytes:
        raise limit_error(limits, "source_bytes", None, name)
    if name.endswith(".qw"):
        source = Source(name, decode(data, name), "qw", dict(settings))
    else:
        from qcompile.readers.formats import file_source

        source = file_source(name, data, settings, limits)
    if not source.text.strip():
        raise InputError(f"{name} is empty", hint="write a program in it")
    return source


def source_from_text(
    text: str,
    name: str = "<text>",
    settings: Mapping[str, str] = _NO_SETTINGS,
    limits: Limits = DEFAULT_LIMITS,
) -> Source:
    if len(text) > limits.source_bytes or len(text.encode(errors="replace")) > limits.source_bytes:
        raise limit_error(limits, "source_bytes", None, name)
    from qcompile.readers.formats import text_source

    return text_source(name, clean(text), settings, limits)


def read_program(source: Source, limits: Limits = DEFAULT_LIMITS) -> Program:
    """The program, as the options in its source change it."""
    with number_hints({"stim": " ", "qasm": "_"}.get(source.language, "")):
        if source.noise is None and source.noise_scale is None:
            program = _read(source, set(), None, limits)
        else:
            from qcompile.readers.noisy import read_noisy

            program = read_noisy(source, _read, limits)
        program = replace(program, source=source)
        if source.where is not None:
            from qcompile.readers.ranges import narrowed

            program = narrowed(program, source.where, limits)
    if notice := Text(source.name, source.text, limits).comma_in_number(COMMENTS):
        program = replace(program, warnings=(notice, *program.warnings))
    return program


def _read(source: Source, held: set[str], scaling: Scaling | None, limits: Limits) -> Program:
    settings = {name: plain_signs(text) for name, text in source.settings.items() if name not in held}
    source = replace(source, settings=settings)
    if source.language == "qir":
        from qcompile.readers.qir.reader import read_qir

        return read_qir(source, limits)
    if source.language != "qw":
        includes = {name: plain_signs(text) for name, text in source.includes.items()}
        source = replace(source, text=plain_signs(source.text), includes=includes)
    if source.language == "qasm":
        from qcompile.readers.qasm.reader import read_qasm

        return read_qasm(source, limits)
    if source.language == "stim":
        from qcompile.readers.stim.reader import read_stim

        return read_stim(source, scaling, limits)
    from qcompile.readers.qw.reader import read_qw

    return read_qw(source, limits)
