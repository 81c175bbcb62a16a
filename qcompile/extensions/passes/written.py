"""The costs that speak of gates as they were written: how a program is read for them, and their passes."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass, replace

from qcompile.extensions.passes.schedule import Schedule
from qcompile.kernel.algebra.clifford import conjugated
from qcompile.kernel.algebra.numbers import HALF, ONE, ZERO
from qcompile.kernel.model.problem import Context, TreePass
from qcompile.language import formulas as f
from qcompile.language import tree
from qcompile.language.diagnostics import InputError
from qcompile.language.effects import rewritten
from qcompile.language.limits import DEFAULT_LIMITS, Limits
from qcompile.language.operations import TIMED, is_timed
from qcompile.readers.angles.kinds import ROTATIONS, TLIKE, free_angle, kind_of
from qcompile.readers.angles.reals import pi_times
from qcompile.readers.sources import read_program

_KINDS = {TLIKE, ROTATIONS}
_READ_GATE_FOR_GATE = (
    "qw",
    "stim",
)  # The builder's readers merge rotations, and so mark the kinds themselves.


def marked(program: tree.Program, costs: Set[str], limits: Limits) -> tuple[tree.Program, list[TreePass]]:
    """The program with the marks that these costs need, and the passes that count them.

    A gate of the program's own keeps its name, whatever else that means.
    """
    if not program.source.marks:
        named = (s for s in tree.statements_of(program.body) if isinstance(s, tree.Apply | tree.Mark))
        own = {statement.name for statement in named}
        marks = (costs & TIMED | (_KINDS if costs & _KINDS - own else set())) - own
        if marks:
            program = read_program(replace(program.source, marks=frozenset(marks)), limits)
    source = program.source
    if "steps" in costs and is_timed(source):
        raise InputError("`steps` cannot be added to `depth` or `duration`", hint="ask for each on its own")
    has_kinds = source.marks & _KINDS and source.language in _READ_GATE_FOR_GATE
    return program, [*([Kinds()] if has_kinds else []), *([Schedule()] if is_timed(source) else [])]


@dataclass(frozen=True)
class Kinds(TreePass):
    """Marks each gate on one qubit that is not Clifford, as `tlike` or as one of the `rotations`."""

    name = "kinds"

    def program(self, program: tree.Program) -> tree.Program:
        kinds: dict[tree.Gate, str | None] = {}

        def counted(own: tree.Statement) -> tree.Block:
            if not isinstance(own, tree.Apply) or own.name is None or len(own.qubits) > 1:
                return (own,)
            if own.gate not in kinds:
                if _has_parameters(own.gate):
                    raise free_angle(own.span)
                kinds[own.gate] = ROTATIONS if own.rounding else _kind(own, program)
            kind = kinds[own.gate]
            return (tree.Mark(kind, own.span), own) if kind and kind in program.source.marks else (own,)

        return replace(program, body=rewritten(program.body, counted))


def _has_parameters(gate: tree.Gate) -> bool:
    if isinstance(gate, tree.StandardGate):
        return bool(gate.turns)
    return any(f.parameters_of(entry) for row in gate.rows for entry in row)


def _kind(own: tree.Apply, program: tree.Program) -> str | None:
    if isinstance(own.gate, tree.StandardGate):
        return kind_of([(own.gate.kind, pi_times(own.gate.angle))])
    matrix = Context(replace(program, body=(own,)), (), DEFAULT_LIMITS).matrix(own)
    images = {axis: conjugated(axis, matrix, ()) for axis in (1, 2, 3)}
    if all(len(image) == 1 for image in images.values()):
        return None
    kept = [image.get(axis, ZERO) for axis, image in images.items()]  # The cosine of each axis's move
    return TLIKE if ONE in kept and any(cosine * cosine == HALF for cosine in kept) else ROTATIONS
