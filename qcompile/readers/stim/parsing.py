"""Text to instructions, and a `stim.Circuit` to text.

The `stim` package parses each instruction. Places and probabilities are taken from the text, since Stim
keeps no line numbers and holds a probability as a double.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from qcompile.language.diagnostics import InputError, Span
from qcompile.language.limits import Limits
from qcompile.language.tree import Source
from qcompile.packages import require
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.parameters import check_probability
from qcompile.readers.expressions.text import Text, limit_error, suggestion

_ITEM = re.compile(
    r"""(?:\s+|\#[^\n]*)*+(?P<item>\}|(?P<name>\w++)(?P<tag>\[[^\]\n]*+\])?
        (?:\((?P<arguments>[^)\n]*+)\))?(?P<targets>[^\n\#{]*+\{?)|\S)?""",
    re.X,
)
_DECIMAL = re.compile(r"([-+]?)((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)")
_STAND_INS = {"T": "S", "T_DAG": "S_DAG"}  # What Stim is given in their place
_WITHOUT_EFFECT = ("QUBIT_COORDS", "SHIFT_COORDS", "I_ERROR", "II_ERROR")
_DOUBLES_EXCESS = Fraction(1, 10**14)  # Shares of 1 that are right to 15 digits pass it by less.
_HINT = "see Stim's list of gates for what each one takes"


@dataclass(frozen=True, slots=True, eq=False)
class Instruction:
    name: str  # Stim's main name for it
    arguments: tuple[Fraction, ...]  # Probabilities, or the number of an observable
    groups: list[list[Any]]  # The `stim.GateTarget`s of each application
    span: Span


@dataclass(slots=True, eq=False)
class Repeat:
    times: int
    span: Span
    body: list[Instruction | Repeat] = field(default_factory=list)
    size: int = 0  # Of one round, in targets


def stim_package() -> Any:
    return require("stim", "reading a Stim circuit")


def parse(text: Text, *, ticks: bool = False) -> Repeat:
    """The circuit, as a block that runs once."""
    _check_size(text)
    opened = [Repeat(1, text.span_at(0, 0))]
    for match in _ITEM.finditer(text.content):
        if not match["item"]:
            break
        span = text.span_at(match.start("item"), match.start("item") + len(match["item"].rstrip()))
        if match["item"] == "}":
            if len(opened) == 1:
                raise InputError("this `}` closes no `REPEAT`", span, "remove it")
            block = opened.pop()
            if block.body:
                opened[-1].body.append(block)
            opened[-1].size, span = opened[-1].size + block.times * block.size, block.span
        elif not match["name"]:
            raise InputError("expected the name of an instruction", span, "write one a line, as in `H 0`")
        elif match["name"].upper() == "REPEAT":
            times = re.fullmatch(r"\s+0*([1-9][0-9]{0,18})\s*\{", match["targets"])
            if not times or match["arguments"] is not None:
                raise InputError(
                    "`REPEAT` needs a count of 1 or more, and a block", span, "write `REPEAT 5 {`"
                )
            opened.append(Repeat(int(times[1]), span))
            if len(opened) > text.limits.nesting + 1:
                raise limit_error(text.limits, "nesting", span)
        elif (instruction := _instruction(text, match, span)) and (ticks or instruction.name != "TICK"):
            opened[-1].body.append(instruction)
            opened[-1].size += max(1, sum(map(len, instruction.groups)))
        if opened[-1].size > text.limits.statements:
            raise limit_error(text.limits, "statements", span)
    if len(opened) > 1:
        raise InputError("this `{` is never closed", opened[-1].span, "add the missing `}`")
    return opened[0]


def _check_size(text: Text) -> None:
    """Refuse a circuit with too many targets, in far less time than parsing it would take."""
    if len(text.content) > 2 * text.limits.statements:
        code = re.sub(r"#[^\n]*|\([^)\n]*\)|QUBIT_COORDS[^\n]*", "", text.content)
        if len(re.findall(r"[ \t]!?[0-9]", code)) > text.limits.statements:
            raise limit_error(text.limits, "statements", None, text.name)


def _instruction(text: Text, match: re.Match[str], span: Span) -> Instruction | None:
    stim, written = stim_package(), match["name"].upper()
    try:
        data = stim.gate_data(_STAND_INS.get(written, written))
    except (IndexError, ValueError):
        known = [*stim.gate_data(), *_STAND_INS]
        hint = suggestion(written, known, "Stim's own instructions are read, and also T and T_DAG")
        raise InputError(f"unknown instruction `{match['name'][:40]}`", span, hint) from None
    name = written if written in _STAND_INS else data.name
    try:
        # Without the line end, Stim reads an unclosed tag until memory runs out.
        (parsed,) = stim.Circuit(data.name + text.content[match.end("name") : match.end()] + "\n")
    except (ValueError, IndexError) as error:
        reason = " ".join(str(error).replace(f"'{data.name}'", name).split())[:200].rstrip(".")
        raise InputError(f"cannot read this `{name}`: {reason}", span, _HINT) from None
    if match["tag"] and (match["tag"] == "[T]" or name in ("I", "II", "I_ERROR", "II_ERROR")):
        place = Syntax("", "", [], *match.span("tag"))
        text.warn(
            place, f"as in Stim, this tag has no effect on `{name}`", "write the gate or the noise itself"
        )
    if name in _WITHOUT_EFFECT:
        return None
    groups = parsed.target_groups()
    if name in ("DETECTOR", "OBSERVABLE_INCLUDE", "E", "ELSE_CORRELATED_ERROR"):
        groups = [[target for target in parsed.targets_copy() if not target.is_combiner]]
    if any(target.is_sweep_bit_target for group in groups for target in group):
        raise InputError(
            f"`{name}` with a sweep bit is not supported", span, "write the Pauli gate, or drop it"
        )
    arguments = () if name == "DETECTOR" or match["arguments"] is None else tuple(_numbers(text, match))
    if name != "OBSERVABLE_INCLUDE":
        if 1 < (total := sum(arguments)) <= 1 + _DOUBLES_EXCESS and len(arguments) > 1:
            arguments = tuple(argument / total for argument in arguments)
        for argument in arguments:
            check_probability(argument, sum(arguments, Fraction(0)), span)
    return Instruction(name, arguments, groups, span)


def _numbers(text: Text, match: re.Match[str]) -> Iterator[Fraction]:
    for written in match["arguments"].split(","):
        decimal = _DECIMAL.fullmatch(written.strip() or "0")
        place = Syntax("literal", decimal[2] if decimal else "", [], *match.span("arguments"))
        if not decimal:
            raise text.error(place, f"`{written[:40]}` is not a number", "write a decimal, such as 0.001")
        yield Fraction(text.number(place)) * (-1 if decimal[1] == "-" else 1)


def stim_source(circuit: Any, settings: Mapping[str, str], limits: Limits) -> Source:
    """A `stim.Circuit` as a source, which is read like any Stim file."""
    text = "".join(_lines(circuit))
    if len(text) > limits.source_bytes:
        raise limit_error(limits, "source_bytes", None, "the circuit")
    return Source("<circuit>", text, "stim", dict(settings))


def _lines(circuit: Any) -> Iterator[str]:
    """Stim's own text keeps six digits of a probability. This has the shortest decimal for its double."""
    for item in circuit:
        if item.name == "REPEAT":
            yield f"REPEAT {item.repeat_count} {{\n"
            yield from _lines(item.body_copy())
            yield "}\n"
            continue
        line = str(item)
        if (match := _ITEM.match(line)) and match["arguments"]:
            start, end = match.span("arguments")
            line = (
                line[:start]
                + ", ".join(repr(x).removesuffix(".0") for x in item.gate_args_copy())
                + line[end:]
            )
        yield line + "\n"
