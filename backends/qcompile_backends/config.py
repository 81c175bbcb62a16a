"""The TOML file that defines more solvers and option sets."""

import codecs
import os
import re
import shlex
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qcompile_backends.definition import BUILT_IN, Definition
from qcompile_backends.solver import SolverSetupError

VERSION = 1
MAX_BYTES = 100_000
MAX_DOTS = 100
_WORD_KEYS = ("command", "options", "logics", "version_command", "incremental_options")
_EXAMPLE = 'define a solver as a table [solvers.NAME] with command = ["program", "{file}"]'


def read_config(path: Path) -> dict[str, Definition]:
    text = _read_text(path)
    for place, content in enumerate(text.split("\n"), 1):
        # tomllib's memory grows with the square of the number of parts in a dotted key.
        if content.count(".") > MAX_DOTS:
            cause = f"a line is limited to {MAX_DOTS} dots"
            raise SolverSetupError(f"{path}:{place}: {cause}", "spread a long list over several lines")
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        number = line[1] if line else max(1, len(text.splitlines()))
        raise SolverSetupError(f"{path}:{number}: this is not valid TOML: {error}", _EXAMPLE) from None
    return _Reader(path, text).definitions(document)


def _read_text(path: Path) -> str:
    hint = "name a TOML file in UTF-8 with --solver-config or $QCOMPILE_SOLVERS"
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SolverSetupError(f"cannot read {path}: {error.strerror}", hint) from None
    if len(data) > MAX_BYTES:
        raise SolverSetupError(f"{path}: a solver configuration is limited to 100 kB", hint)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise SolverSetupError(f"{path}:{line}: this is not UTF-8 text", hint) from None


@dataclass(frozen=True)
class _Reader:
    path: Path
    text: str

    def fault(self, keys: tuple[str, ...], cause: str, hint: str = _EXAMPLE) -> SolverSetupError:
        # tomllib keeps no positions, so the keys are looked up again, each after the one before.
        position = 0
        for key in keys:
            pattern = rf"^[^#\n]*?(?<![\w-])({re.escape(key[:100])})[\"']?[ \t]*[=.\]]"
            if found := re.compile(pattern, re.MULTILINE).search(self.text, position):
                position = found.start()
        line = self.text.count("\n", 0, position) + 1
        return SolverSetupError(f"{self.path}:{line}: {cause}", hint)

    def definitions(self, document: dict[str, Any]) -> dict[str, Definition]:
        if document.get("version", VERSION) != VERSION:
            cause = f"only version {VERSION} of this format is known"
            raise self.fault(("version",), cause, f"write version = {VERSION}, or upgrade qcompile")
        for key in document:
            if key not in ("version", "solvers"):
                raise self.fault((key,), f"unknown key {key!r}")
        solvers = document.get("solvers", {})
        if not isinstance(solvers, dict):
            raise self.fault(("solvers",), "`solvers` must be a table")
        return {name: self.definition(name, entry) for name, entry in solvers.items()}

    def definition(self, name: str, entry: object) -> Definition:
        if name == "auto" or not re.fullmatch(r"\w[\w.+-]{0,63}", name):
            hint = "use up to 64 letters, digits and . + - _, and not the name auto"
            raise self.fault((name,), f"{name!r} cannot name a solver", hint)
        if not isinstance(entry, dict):
            raise self.fault((name,), f"the solver {name} must be a table")
        for key in entry:
            if key not in ("base", *_WORD_KEYS):
                hint = f"the keys are base, {', '.join(_WORD_KEYS)}; quote a name that has a dot"
                raise self.fault((name, key), f"unknown key {key!r} in the solver {name}", hint)
        if ("base" in entry) == ("command" in entry):
            raise self.fault((name,), f"the solver {name} needs exactly one of `command` and `base`")
        if "base" in entry and entry["base"] not in list(BUILT_IN):
            hint = f"choose from {', '.join(BUILT_IN)}"
            raise self.fault((name, "base"), "`base` must name a built-in solver", hint)
        words = {key: self.words(name, key, entry[key]) for key in _WORD_KEYS if key in entry}
        return Definition(name, entry.get("base"), **words)

    def words(self, name: str, key: str, value: object) -> tuple[str, ...]:
        if isinstance(value, str):
            try:
                value = shlex.split(value)
            except ValueError as error:
                raise self.fault((name, key), f"cannot split `{key}` into words: {error}") from None
        if not isinstance(value, list) or not all(isinstance(w, str) and "\0" not in w for w in value):
            raise self.fault((name, key), f"`{key}` must be a string or a list of strings")
        if not value and not key.endswith("options"):
            raise self.fault((name, key), f"`{key}` is empty")
        if key.endswith("command") and "/" in value[0]:
            # Unlike Path.expanduser, this does not raise for an unknown user.
            program = os.path.expanduser(value[0])  # noqa: PTH111
            return (str(self.path.absolute().parent / program), *value[1:])
        return tuple(value)
