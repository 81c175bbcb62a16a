"""The text of --post, --claim, --cost, --at and --set, for a program in any language."""

from __future__ import annotations

import re
from collections.abc import Sequence, Set
from dataclasses import replace
from fractions import Fraction

from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import Expr
from qcompile.language.formulas import Formula, Number
from qcompile.language.limits import DEFAULT_LIMITS, Limits
from qcompile.language.query import Claim, Cost, Input, Relation
from qcompile.language.tree import Apply, Mark, Program, statements_of
from qcompile.readers.decoding import clean
from qcompile.readers.expressions.classical import Mode, Reader
from qcompile.readers.expressions.gates import BUILT_IN, EVENTS, SYNONYMS
from qcompile.readers.expressions.lexer import SPELLINGS
from qcompile.readers.expressions.nodes import Syntax
from qcompile.readers.expressions.parameters import parameter_term
from qcompile.readers.expressions.parser import parse_list, parse_one
from qcompile.readers.expressions.real import exact_constant, expectation
from qcompile.readers.expressions.scope import Globals, Scope
from qcompile.readers.expressions.text import Text, number_hints, suggestion

# What stdgates.inc, qelib1.inc and OpenQASM itself have beyond the gates of `.qw`.
_OPENQASM_GATES = (
    *("id", "u", "u0", "u1", "u2", "u3", "phase", "gphase", "cu", "cu1", "cu3", "cphase", "csx"),
    *("rxx", "rzz", "rccx", "rc3x", "c3x", "c3sqrtx", "c4x"),
    *("ecr", "iswap", "dcx", "ryy", "rzx", "r", "cs", "csdg", "mcphase"),
)
WRITTEN_COSTS = ("tlike", "rotations", "depth", "duration")  # Unless the program has a gate of that name
_LONGEST_ANSWER = 50  # Times the limit on digits
_COST_SYNONYMS = {
    **SYNONYMS,
    **{"meas": "measure", "measurement": "measure", "measurements": "measure", "resets": "reset"},
    **{"step": "steps", "tick": "ticks", "gate": "gates", "t_count": "tcount", "t_like": "tlike"},
    **{"s_dag": "sdg", "t_dag": "tdg", "sqrt_x": "sx", "sqrt_x_dag": "sxdg"},  # Stim's
}


def option_scope(text: str, name: str, program: Program | None, limits: Limits) -> Scope:
    names = Globals(program)
    if program:
        for parameter, values in {**program.parameters, **program.fixed}.items():
            setting = program.source.settings[parameter] if parameter in program.fixed else None
            names.constants[parameter] = parameter_term(parameter, values, setting, limits)
    return Scope(Text(name, clean(text), limits), names, {})


def _roomy(limits: Limits, text: str) -> Limits:
    """An answer must parse back, so its numbers may be as long as its text."""
    return replace(limits, digits=max(limits.digits, min(len(text), _LONGEST_ANSWER * limits.digits)))


@number_hints()
def parse_expectation(
    text: str, program: Program, name: str = "--post", limits: Limits = DEFAULT_LIMITS
) -> Formula:
    scope = option_scope(text, name, program, _roomy(limits, text))
    return expectation(scope, parse_one(scope.text))


@number_hints()
def parse_guard(text: str, program: Program, name: str = "--given", limits: Limits = DEFAULT_LIMITS) -> Expr:
    """A test of the classical variables, as between the brackets of `[…]`."""
    scope = option_scope(text, name, program, limits)
    return Reader(scope, Mode.EXPECTATION).guard(parse_one(scope.text))


@number_hints()
def split_parameters(
    at: str, program: Program, limits: Limits = DEFAULT_LIMITS
) -> tuple[dict[str, str], str]:
    """The settings of parameters in the text of --at, and the rest, which may be empty.

    Blanks take the place of the settings, so an error in the rest keeps its column.
    """
    text = Text("--at", clean(at), limits)
    settings, rest, items = dict[str, str](), text.content, parse_list(text)
    for item, end in zip(items, [*(item.at for item in items[1:]), len(rest)], strict=False):
        if item.operators != ["=="]:
            raise text.error(item, "expected NAME=VALUE", 'write --at "n=3, x=true, q=|+>"')
        name = text.compact(item.parts[0])
        if name in program.parameters or name in program.fixed:
            place, given = item.parts
            if name in settings or name in program.fixed:
                raise text.error(place, f"`{name}` is given twice", "fix it once, with --set or --at")
            settings[name] = text.content[given.at : given.end]
            rest = rest[: item.at] + " " * (end - item.at) + rest[end:]
    return settings, rest.rstrip(", \n") if settings else at


@number_hints()
def parse_constant(text: str, name: str, limits: Limits = DEFAULT_LIMITS) -> Formula:
    """An exact complex number; `i` is the imaginary unit."""
    scope = option_scope(text, name, None, limits)
    return exact_constant(scope, parse_one(scope.text))


@number_hints()
def parse_claim(text: str, program: Program, limits: Limits = DEFAULT_LIMITS) -> Claim:
    scope = option_scope(text, "--claim", program, _roomy(limits, text))
    match = re.match(r"\s*([<>=]=|[≤≥⩽⩾>=]|<(?![XYZ] +[\w$]))", scope.text.content)
    if not match:
        hint = 'start with <=, <, ==, >= or >, as in --claim "<= 2*n"'
        raise InputError("a claim starts with a relation", scope.text.span_at(0, 1), hint)
    relation = Relation("==" if match[1] == "=" else SPELLINGS.get(match[1], match[1]))
    return Claim(relation, expectation(scope, parse_one(scope.text, match.end())))


@number_hints()
def parse_input(text: str, program: Program, limits: Limits = DEFAULT_LIMITS) -> Input:
    from qcompile.readers.expressions.inputs import read_input

    return read_input(option_scope(text, "--at", program, limits), program)


@number_hints()
def parse_cost(text: str, program: Program) -> Cost:
    """A weight given to a name overrides the one that `tcount` gives it."""
    scope = option_scope(text, "--cost", None, DEFAULT_LIMITS)
    used = {s.name for s in statements_of(program.body) if isinstance(s, Apply | Mark) and s.name}
    items = parse_list(scope.text)
    if not items:
        raise InputError("--cost is empty", hint="name steps, tcount, depth, gates, or gates such as t,ccx=7")
    weights: dict[str, Fraction] = {}
    for item in items:
        name, weight = _weighted(scope, item)
        for counted in meant_names(scope.text, name, used, EVENTS + WRITTEN_COSTS, "cost"):
            if weights.setdefault(counted, weight) != weight:
                raise scope.text.error(name, f"`{counted}` is given two weights", "name it once")
    if "tcount" in weights:
        weights = dict.fromkeys(("t", "tdg"), weights.pop("tcount")) | weights
    return Cost(weights)


def meant_names(text: Text, name: Syntax, used: Set[str], events: Sequence[str], noun: str) -> list[str]:
    """The gates or events that a word stands for, in a program that has the `used` ones."""
    word, known = name.word.lower(), {*events, *BUILT_IN, *_OPENQASM_GATES, *used}
    meant = {word, _COST_SYNONYMS.get(word, word)} & known
    if not meant:
        hint = suggestion(word, sorted({*known, *SYNONYMS}), f"use {', '.join(events)} or the name of a gate")
        raise text.error(name, f"unknown {noun} `{name.word[:40]}`", hint)
    # A program may define a gate of its own under a synonym.
    meant |= {other for other in used if SYNONYMS.get(other) in meant}
    return sorted({word} if word in used and word not in SYNONYMS else meant)


def _weighted(scope: Scope, item: Syntax) -> tuple[Syntax, Fraction]:
    name, weight = item, Fraction(1)
    if item.operators == ["=="]:
        name, written = item.parts
        value = exact_constant(scope, written)
        if not isinstance(value, Number) or value.value < 0:
            raise scope.text.error(written, "a weight is a rational, 0 or more", "write ccx=7 or t=1/2")
        weight = value.value
    if name.kind != "name":
        raise scope.text.error(name, "expected the name of a cost", "list names and weights: t,tdg,ccx=7")
    return name, weight


def parse_settings(items: Sequence[str]) -> dict[str, str]:
    """`N=5`, repeated or separated by commas. The program's reader checks the names and values."""
    settings: dict[str, str] = {}
    for item in items:
        # A comma inside a value, as in max(1, 2), is followed by no `name=`.
        for pair in re.split(r",(?=\s*\w+(?:\[\d+\])?\s*=(?!=))", clean(item).strip().strip(",")):
            name, _, value = (part.strip() for part in pair.partition("="))
            if not re.sub(r"\[[0-9]+\]$", "", name).isidentifier() or not value:
                raise InputError(f"--set needs NAME=VALUE, not `{pair[:60]}`", hint="write --set N=5")
            if settings.setdefault(name, value) != value:
                raise InputError(f"--set gives `{name}` two values", hint="set it once")
    return settings
