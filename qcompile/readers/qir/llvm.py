"""pyqir parses and verifies a module, and prints it in one form: an instruction a line, opaque pointers."""

from __future__ import annotations

import re
from functools import lru_cache

from qcompile.language.diagnostics import InputError, Span
from qcompile.packages import check_installed, require
from qcompile.readers.isolation import isolated

_HINT = "compile the program to QIR again"


@lru_cache(maxsize=4)
def canonical(name: str, content: str | bytes) -> str:
    """Of text or of bitcode."""
    check_installed("pyqir", "reading QIR")
    return isolated(InputError(f"{name} is damaged: LLVM cannot read it", hint=_HINT), printed, name, content)


def printed(name: str, content: str | bytes) -> str:
    pyqir = require("pyqir", "reading QIR")
    read = pyqir.Module.from_ir if isinstance(content, str) else pyqir.Module.from_bitcode
    try:
        module = read(pyqir.Context(), content, "qir")
    except ValueError as error:
        if not (found := re.match(r"qir:(\d+):(\d+): error: (.*)\n(.*)", str(error))):
            raise InputError(f"{name} is not valid QIR: {str(error).strip()[:200]}", hint=_HINT) from None
        span = Span(name, int(found[1]), int(found[2]), 1, found[4])
        raise InputError(f"this is not valid LLVM: {found[3]}", span, _HINT) from None
    if fault := module.verify():
        raise InputError(f"{name} is not valid QIR: {' '.join(fault.split())[:200]}", hint=_HINT)
    return re.sub(r"\A; ModuleID.*\n", "", str(module))
