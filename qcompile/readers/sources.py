"""From a file, standard input or a string to a program."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING

from qcompile.files import protect
from qcompile.language.diagnostics import InputError
from qcompile.language.limits import DEFAULT_LIMITS, Limits
from qcompile.language.tree import Program, Source
from qcompile.readers.decoding import clean, decode, plain_signs, read_bytes
from qcompile.readers.expressions.text import Text, limit_error, number_hints, suggestion

if TYPE_CHECKING:
    from qcompile.readers.noise import Scaling

_NO_SETTINGS: Mapping[str, str] = MappingProxyType({})
_LANGUAGES = {".qw": "qw", ".stim": "stim"} | dict.fromkeys(
    (".qasm", ".qasm2", ".qasm3", ".openqasm"), "qasm"
)
_COMMENTS = r"//[^\n]*|#[^\n]*|/\*.*?(?:\*/|\Z)"
_QW_SIGNS = (
    r":=|<-|←|<\*|\|[-+01]+[>⟩]|\*=\s*[A-Z]"
    r"|\b(?:proc|nat|param|channel|requires|tick|skip)\s|\bskip\s*;|\bmeas\s+\w+\s*[;\[]"
)
_STIM_START = (  # Stim reads any case. These two starts are whole `.qw` programs.
    r"\s*+(?!tick[ \t]+\d|skip\s*\Z)(?i:[A-Z]\w*+(?:\[[^\]\n]*+\])?(?:\([^)\n]*+\))?"
    r"(?:[ \t]++(?:!?[XYZ]?\d|rec\[)|[ \t]*+\n(?!\s*+[:*<←,])))"
)
_QASM_SIGNS = (
    r"\b(?:qreg|creg|bit|u?int|float|angle|def|reset|barrier|measure|input|output)\b\s*[\w\[$]"
    r"|\bqubit\s*\[|\bgate\s[^=;{]{0,200}\{|\$\d|@"
    r"|(?:^|[;{}])\s*+(?!(?:qubit|nat|bool|const|gate|if|else|while|for)\b)\w++(?:\([^;{}]{0,200}\))?\s+\w"
)


def read_source(
    path: str | Path, settings: Mapping[str, str] = _NO_SETTINGS, limits: Limits = DEFAULT_LIMITS
) -> Source:
    """Read a file, or standard input if `path` is "-"."""
    name, data = read_bytes(path, limits.source_bytes, hint=lambda: _nearest_file(Path(path)))
    protect(path, "the program itself")
    if len(data) > limits.source_bytes:
        raise limit_error(limits, "source_bytes", None, name)
    text = decode(data, name)
    if not text.strip():
        raise InputError(f"{name} is empty", hint="write a program in it")
    language, includes = _language(name, text), {}
    if language == "qasm":
        from qcompile.readers.qasm.includes import collect_includes

        includes = collect_includes(text, Path(path).parent, limits)
    return Source(name, text, language, dict(settings), includes)


def source_from_text(
    text: str,
    name: str = "<text>",
    settings: Mapping[str, str] = _NO_SETTINGS,
    limits: Limits = DEFAULT_LIMITS,
) -> Source:
    if len(text) > limits.source_bytes or len(text.encode(errors="replace")) > limits.source_bytes:
        raise limit_error(limits, "source_bytes", None, name)
    text = clean(text)
    return Source(name, text, _language(name, text), dict(settings))


def read_program(source: Source, limits: Limits = DEFAULT_LIMITS) -> Program:
    """The program, as the options in its source change it."""
    with number_hints({"stim": " ", "qasm": "_"}.get(source.language, "")):
        if source.noise is None and source.noise_scale is None:
            program = _read(source, set(), None, limits)
        else:
            program = _read_noisy(source, limits)
        program = replace(program, source=source)
        if source.where is not None:
            from qcompile.readers.ranges import narrowed

            program = narrowed(program, source.where, limits)
    if notice := Text(source.name, source.text, limits).comma_in_number(_COMMENTS):
        program = replace(program, warnings=(notice, *program.warnings))
    return program


def _read_noisy(source: Source, limits: Limits) -> Program:
    from qcompile.readers.noise import Scaling, has_name, names_in_noise, with_noise

    scaling = None if source.noise_scale is None else Scaling(source, limits)
    # A setting for a name in the noise options is the reader's only if the program has that name too.
    held = {
        *([] if source.noise is None else names_in_noise(source.noise, limits)),
        *([scaling.name] if scaling else []),
    }
    held &= source.settings.keys()
    program = _read(source, held, scaling, limits)
    if shared := {name for name in held if has_name(program, name)}:
        program = _read(source, held - shared, scaling, limits)
    program = replace(program, source=source)
    if scaling:
        program = scaling.applied(program, limits)
    return program if source.noise is None else with_noise(program, source.noise, limits)


def _read(source: Source, held: set[str], scaling: Scaling | None, limits: Limits) -> Program:
    settings = {name: plain_signs(text) for name, text in source.settings.items() if name not in held}
    source = replace(source, settings=settings)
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


def _language(name: str, text: str) -> str:
    named = _LANGUAGES.get(Path(name).suffix.lower())
    if named:
        return named
    code = re.sub(_COMMENTS, " ", text[:1_000_000], flags=re.S)
    if re.search(r"\bOPENQASM\s+\d|\binclude\s*[\"']", code):
        return "qasm"
    if ";" not in code and re.match(_STIM_START, code):
        return "stim"
    return "qasm" if not re.search(_QW_SIGNS, code) and re.search(_QASM_SIGNS, code) else "qw"


def _nearest_file(path: Path) -> str:
    otherwise = "name a .qw, .qasm or .stim file, or `-` for standard input"
    try:
        others = (str(other) for other in path.parent.iterdir() if other.suffix.lower() in _LANGUAGES)
        return otherwise if path.exists() else suggestion(str(path), others, otherwise)
    except (OSError, ValueError):
        return otherwise
