"""Registers as bit strings, several at once. Their bits are packed into one number, which is the post."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from qcompile.answers.programs import AS_WRITTEN, loaded
from qcompile.answers.questions import Request
from qcompile.language.diagnostics import InputError
from qcompile.language.digits import number_text
from qcompile.language.expressions import Type
from qcompile.language.limits import Limits
from qcompile.language.tree import Program
from qcompile.readers.decoding import clean
from qcompile.readers.expressions.parser import parse_list
from qcompile.readers.expressions.text import Text, suggestion
from qcompile.results.distribution import Distribution


@dataclass(frozen=True, slots=True)
class Registers:
    """Each name with its Boolean variables, low bit first. The first name has the highest bits."""

    columns: tuple[tuple[str, tuple[str, ...]], ...] = ()

    @property
    def bits(self) -> tuple[str, ...]:
        """Low bit first."""
        return tuple(bit for _, own in reversed(self.columns) for bit in own)

    def _row(self, value: int) -> dict[str, Any]:
        digits = iter(format(value, f"0{len(self.bits)}b"))
        strings = {name: "".join(next(digits) for _ in own) for name, own in self.columns}
        return {"bits": " ".join(strings.values()), "registers": strings}

    def shown_in(self, result: Distribution) -> Distribution:
        if not self.columns or "probabilities" not in result.details:
            return result
        pairs = zip(result.probabilities, result._points, strict=False)
        rows = [entry | self._row(int(value)) for entry, (value, _) in pairs]
        details = {
            **result.details,
            "registers": [name for name, _ in self.columns],
            "probabilities": rows,
            "counts": {row["bits"]: row["decimal"] for row in rows},
        }
        name, labels = " ".join(details["registers"]), [self._row(int(k))["bits"] for k, _ in result._points]
        return replace(result, details=details, _name=name, _labels=labels)


def with_registers(request: Request) -> tuple[Request, Registers]:
    """With no quantity, all registers: the last one first, as in Qiskit's counts."""
    query = request.query
    if query.cost is not None or not isinstance(query.post, str | None):
        return request, Registers()
    own = loaded(request.program, request.reading)
    request, program = replace(request, program=own, reading=AS_WRITTEN), own._tree
    if request.decoder is not None:
        program = replace(program, variables={**program.variables, "failed": Type.BOOL})
    names = (
        [*program.bit_registers][::-1] if query.post is None else _listed(query.post, program, own._limits)
    )
    registers = Registers(tuple((name, program.bit_registers.get(name, (name,))) for name in names))
    if not registers.bits:
        return request, Registers()
    post = " + ".join(f"{number_text(1 << place)}*{bit}" for place, bit in enumerate(registers.bits))
    if len(names) == 1 and names[0] in {*program.aliases, *program.opaque}:
        post = names[0]
    return replace(request, query=replace(query, post=post)), registers


def _listed(post: str, program: Program, limits: Limits) -> list[str]:
    """Nothing, if the post is an ordinary expectation."""
    text = Text("--post", clean(post), limits)
    try:
        items = parse_list(text)
    except InputError:
        return []
    names = [text.compact(item) for item in items]
    if len(names) < 2:
        return [name for name in names if name in program.bit_registers]
    for place, (name, item) in enumerate(zip(names, items, strict=True)):
        if name not in program.bit_registers and program.variables.get(name) is not Type.BOOL:
            hint = suggestion(
                name, program.bit_registers, "list registers of bits and single bits, as in c,d,x"
            )
            raise text.error(item, f"{text.quote(item)} is no register or bit", hint)
        if name in names[:place]:
            raise text.error(item, f"`{name}` is listed twice", "name it once")
    return names
