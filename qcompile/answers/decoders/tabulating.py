"""From a query and a decoder to a question that holds the table of its decisions."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from qcompile.answers.decoders.kinds import MATCHING, Bits, Decoder, decoder_for, label_of, several
from qcompile.budget import OutOfBudget, TooLarge, remaining
from qcompile.extensions.decoders.decoded import (
    BEST,
    FAILED,
    MOST_DETECTORS,
    Decoded,
    Memory,
    names_in,
    packed,
    values_of,
)
from qcompile.extensions.decoders.joint import MOST_OPEN, SAMPLE, Chunks
from qcompile.extensions.wires.faults.graph import NoGraph
from qcompile.kernel.check.question import Query, Question
from qcompile.language.diagnostics import InputError
from qcompile.language.expressions import variables_of
from qcompile.language.formulas import variables_read
from qcompile.language.query import Post
from qcompile.language.tree import Program

Report = Callable[[str], None]
_FIRST_BATCH = 256  # Small, to learn soon how long all will take
_MOST_LISTED = 8  # With no graph of faults, each pattern is a branch of the program.
_TIMED_AFTER = 1  # Seconds


def decoded_question(
    program: Program, query: Query, given: object, ask: Callable[[Query], Question], report: Report
) -> Question:
    (name, chosen), *others = several(given).items()
    if others:
        raise InputError("several decoders need --sweep", hint="ask about one at a time")
    label = label_of(chosen) if isinstance(chosen, str) or name in (BEST, MATCHING) else name
    if program.source.language != "stim":
        raise InputError("--decoder needs a Stim circuit", hint="in other programs, write the decoder out")
    if not names_in(program, "L"):
        raise InputError("the circuit has no observable to decode", hint="add an OBSERVABLE_INCLUDE")

    def asked(step: Decoded) -> Question:
        return ask(replace(query, passes=(*query.passes, step)))

    draft = asked(Decoded(""))  # Any slip in the query is found before the work.
    _require_decodable(draft)
    if label == BEST:
        _require_numbers(draft, label)
    memory, required = None, {}
    try:
        found = Memory.under(draft.problem, draft.guard)
        required = found.required
        found.graph  # noqa: B018  It raises for a gate that is not Clifford.
        memory = found
    except NoGraph as error:
        if isinstance(chosen, str) or hasattr(chosen, "compile_decoder_for_dem"):
            hint = "in the API, a function can decode such a circuit if it has few detectors"
            raise InputError(f"the decoder {label} needs an error model, but {error}", hint=hint) from None
        if (count := len(names_in(program, "D")) - len(required)) > _MOST_LISTED:
            message = f"{count} detectors matter, and an exact error rate takes at most {_MOST_LISTED} here"
            raise TooLarge(f"{message}, as {error}", SAMPLE) from None
    report(f"tabulating the decoder {label}")
    if label == BEST and memory:
        return asked(_best(memory))
    decoder = decoder_for(chosen, label, draft, lambda: _require_numbers(draft, label))
    return asked(_tabulated(decoder, label, memory, required, report))


def _require_decodable(question: Question) -> None:
    read = variables_read([question.asked.formula] if isinstance(question.asked, Post) else [])
    if FAILED not in read | (variables_of(question.guard) if question.guard else frozenset()):
        message = f"--decoder sets `{FAILED}`, which the query does not read"
        raise InputError(message, hint=f'write --post "[{FAILED}]"; L0 is the observable before decoding')
    if question.problem.inputs.at.groups:
        raise InputError("a decoded circuit starts from zeros", hint="prepare the state in the circuit")


def _require_numbers(question: Question, label: str) -> None:
    for name in question.program.parameters:
        hint = f'fix it with --set {name}=0.001, or write --sweep "{name}=1e-4..1e-2"'
        raise InputError(f"the decoder {label} depends on the noise, so `{name}` needs a value", hint=hint)


def _admit(matter: int, detectors: int, label: str) -> None:
    if matter > MOST_DETECTORS:
        some = "all" if matter == detectors else f"{matter} of"
        raise TooLarge(
            f"{some} the circuit's {detectors} detectors matter to the decoder {label}, "
            f"and an exact error rate takes at most {MOST_DETECTORS}",
            SAMPLE,
        )


def _best(memory: Memory) -> Decoded:
    given = memory.required
    detectors = memory.independent(memory.joined(given), given)
    _admit(len(detectors), len(memory.detectors), BEST)
    joint = memory.joint(detectors, given)
    if len(joint.opened) > MOST_OPEN:
        counts = f"{len(detectors)} detectors and {len(joint.opened) - len(detectors)} observables"
        raise TooLarge(f"{counts} matter, and an exact error rate takes at most {MOST_OPEN} together", SAMPLE)
    table = joint.weights().reshape(-1, 1 << len(detectors))
    rows = np.empty((len(memory.observables), table.shape[1]), bool)
    for chunk in Chunks(len(detectors)):
        index = table[:, chunk].argmax(axis=0) << len(detectors) | np.arange(chunk.start, chunk.stop)
        rows[:, chunk] = [values_of(form, index) for form in joint.forms[len(detectors) :]]
    return Decoded(BEST, detectors, packed(rows), tuple(given.items()))


def _tabulated(
    decoder: Decoder, label: str, memory: Memory | None, required: Mapping[int, bool], report: Report
) -> Decoded:
    """It is shown only patterns that faults can make, where those are known."""
    given = {k: value for k, value in required.items() if k in decoder.reads}
    shown = [number for number in sorted(decoder.reads) if number not in given]
    forms, detectors = [2 << k for k in range(len(shown))], tuple(shown)
    if memory:
        joint = memory.joint(shown, given, observed=False)
        forms, detectors = joint.forms, tuple(shown[k] for k in joint.opened)
    _admit(len(detectors), decoder.detectors, label)
    rows = np.empty((decoder.observables, 1 << len(detectors)), bool)
    chunks, started, done = Chunks(len(detectors)), time.monotonic(), 0
    for chunk in chunks:
        patterns = _patterns(chunks, chunk, dict(zip(shown, forms, strict=True)), given, decoder.detectors)
        ends = (
            [] if chunk.start else [_FIRST_BATCH << k for k in range(16) if _FIRST_BATCH << k < chunks.size]
        )
        for batch in np.split(patterns, ends):
            rows[:, done : done + len(batch)] = decoder.decode(batch).T
            done += len(batch)
            _keep_time(time.monotonic() - started, done, rows.shape[1], label)
        report(f"tabulating the decoder {label}: {done * 100 // rows.shape[1]}%")
    return Decoded(label, detectors, packed(rows), tuple(given.items()))


def _patterns(
    chunks: Chunks, chunk: slice, forms: Mapping[int, int], given: Mapping[int, bool], detectors: int
) -> Bits:
    """A row for each index. Eight detectors are computed at once."""
    every: Sequence[int] = [forms.get(number, int(given.get(number, 0))) for number in range(detectors)]
    packed_rows = np.zeros((chunks.size, (detectors + 7) // 8), np.uint8)
    for byte in range(packed_rows.shape[1]):
        if any(own := every[8 * byte : 8 * byte + 8]):
            packed_rows[:, byte] = chunks.packed(own, chunk)
    return np.unpackbits(packed_rows, axis=1, count=detectors, bitorder="little").view(bool)


def _keep_time(spent: float, done: int, patterns: int, label: str) -> None:
    needed = spent * (patterns - done) / done
    if spent > _TIMED_AFTER and needed > 2 * remaining():
        raise OutOfBudget(
            f"the decoder {label} would take about {needed:.0f} s for its {patterns:,} patterns of detectors"
        )
