"""Files that are not plainly a program's text: what they hold, and how each becomes a source."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from qcompile.language.diagnostics import InputError
from qcompile.language.limits import Limits
from qcompile.language.tree import Source
from qcompile.packages import require
from qcompile.readers.decoding import COMMENTS, decode
from qcompile.readers.expressions.text import suggestion

_LANGUAGES = {
    ".qw": "qw",
    ".stim": "stim",
    ".ll": "qir",
    ".qir": "qir",
    ".qs": "qsharp",
    ".json": "cirq",
} | dict.fromkeys((".qasm", ".qasm2", ".qasm3", ".openqasm"), "qasm")
_BITCODE = (b"BC\xc0\xde", b"\xde\xc0\x17\x0b")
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
_QIR_SIGNS = r"(?m)^[ \t]*(?:define|declare) [^@\n;=]*@[^(\n]+\(|^source_filename = \"|^; ModuleID"


def file_source(name: str, data: bytes, settings: Mapping[str, str], limits: Limits) -> Source:
    if data.startswith(_BITCODE) or name.lower().endswith(".bc"):
        from qcompile.readers.qir.llvm import canonical

        return Source(name, canonical(name, data), "qir", dict(settings))
    if data.startswith(b"QISKIT") or name.lower().endswith(".qpy"):
        from qcompile.readers.qiskit.circuits import qpy_source

        return qpy_source(name, data, settings, limits)
    source = text_source(name, decode(data, name), settings, limits)
    if source.language == "qasm":
        from qcompile.readers.qasm.includes import collect_includes

        return replace(source, includes=collect_includes(source.text, Path(name).parent, limits))
    return source


def text_source(name: str, text: str, settings: Mapping[str, str], limits: Limits) -> Source:
    language = _LANGUAGES.get(Path(name).suffix.lower()) or _guessed(text[:1_000_000])
    if language == "qsharp":
        raise InputError(
            f"{name} is Q#, which is read once it is compiled to QIR", hint=_compiling(name, text)
        )
    if language == "cirq":
        if '"cirq_type"' not in text:
            raise InputError(
                f"{name} is not a Cirq circuit", hint="write one with cirq.to_json(circuit, path)"
            )
        require("cirq", "reading a Cirq circuit")
        from qcompile.readers.cirq.loading import circuit_in
        from qcompile.readers.cirq.program import cirq_source

        return cirq_source(circuit_in(text, name), name, settings, limits)
    return Source(name, text, language, dict(settings))


def _guessed(text: str) -> str:
    if re.match(r'\s*+\[?\s*+\{\s*"', text):
        return "cirq"
    if re.search(_QIR_SIGNS, text):
        return "qir"
    code = re.sub(COMMENTS, " ", text, flags=re.S)
    if re.search(r"\bOPENQASM\s+\d|\binclude\s*[\"']", code):
        return "qasm"
    if ";" not in code and re.match(_STIM_START, code):
        return "stim"
    return "qasm" if not re.search(_QW_SIGNS, code) and re.search(_QASM_SIGNS, code) else "qw"


def _compiling(name: str, text: str) -> str:
    code = re.sub(r"//.*", "", text)
    marked = re.search(
        r"@EntryPoint\([^)]*\)(?:\s*@\w+\([^)]*\))*\s*(?:internal\s+)?(?:operation|function)\s+(\w+)", code
    )
    entry = (
        marked
        or re.search(r"\b(?:operation|function)\s+(Main)\b", code)
        or re.search(r"(?s).*\boperation\s+(\w+)", code)
    )
    spaces = re.findall(r"\bnamespace\s+([\w.]+)", code[: entry.end() if entry else None])
    call = ".".join([*spaces[-1:], entry[1] if entry else "Main"]) + "()"
    lines = (
        "from pathlib import Path",
        "from qdk import qsharp",
        "qsharp.init(target_profile=qsharp.TargetProfile.Adaptive)",
        f'qsharp.eval(Path({name!r}).read_text(encoding="utf-8-sig"))',
        f"Path({str(Path(name).with_suffix('.ll'))!r}).write_text(str(qsharp.compile({call!r})))",
    )
    return (
        "run `pip install qdk`, then these lines in Python, and name the file that they write\n  "
        + "\n  ".join(lines)
    )


def nearest_file(path: Path) -> str:
    otherwise = "name a program's file, or `-` for standard input"
    try:
        known = {*_LANGUAGES, ".bc", ".qpy"}
        others = (str(other) for other in path.parent.iterdir() if other.suffix.lower() in known)
        return otherwise if path.exists() else suggestion(str(path), others, otherwise)
    except (OSError, ValueError):
        return otherwise
