"""Families whose generator and reference belong to the test suite, which gives them only a few seeds.

The reference is mostly another tool, so these can see a fault in a reader. Each function checks one seed,
and returns the status of the answer, or `agrees` where the test keeps that to itself.
"""

from __future__ import annotations

import traceback
from collections.abc import Callable
from fractions import Fraction
from random import Random

import pytest

import qcompile
from scripts.campaign.runner import Record, processor_time
from scripts.campaign.subject import Session

AGREES = "agrees"
SKIPPED = "skipped"  # The other tool is missing, or cannot handle the program.


def _openqasm(seed: int, _: float) -> str:
    from tests.readers.qasm.test_differential import compare

    return AGREES if compare([seed]) else SKIPPED


def _qiskit(seed: int, timeout: float) -> str:
    """Library gates that are wrapped, controlled, inverted and bound in any order."""
    from tests.readers.qiskit import test_checking as own

    random = Random(seed)
    try:
        circuit = own.holding(own.random_gate(random, random.choice((0, 1, 1, 2))))
        bound = circuit.assign_parameters(own.VALUES, strict=False)
        state = own.Statevector(own.Operator(bound).data[:, 0].copy())
    except KeyboardInterrupt:
        raise
    except BaseException:  # Qiskit cannot bind some of them, and its panics are no `Exception`.
        return SKIPPED
    own.assert_same_matrix(circuit)
    letters = random.choices("XYZ", k=circuit.num_qubits)
    post = f"<{', '.join(f'{letter} q[{k}]' for k, letter in enumerate(letters))}>"
    settings = {parameter.name: str(own.VALUES[parameter]) for parameter in circuit.parameters}
    result = qcompile.solve(circuit, post=post, set=settings, timeout=timeout)
    wanted = state.expectation_value(own.SparsePauliOp("".join(reversed(letters)))).real
    assert result.value is None or result.value == pytest.approx(wanted, abs=1e-9), (result, wanted)
    return result.status.value


def _schedules(seed: int, _: float) -> str:
    from tests.extensions.passes import test_schedule as own

    (
        own.test_each_run_takes_what_its_clocks_say
        if Random(seed).random() < 0.5
        else own.test_depth_is_qiskits
    )(seed)
    return AGREES


def _cirq(seed: int, _: float) -> str:
    from tests.readers.cirq import test_cirq as own

    random = Random(seed)
    if random.random() < 0.2:
        own.test_keys_and_conditions(seed)
        return AGREES
    exponent = random.choice((1, -0.5, 0.25, 0.37, own.THETA))
    chosen = [*random.sample(list(own.gates(random, exponent)), 2), random.choice(list(own.channels(random)))]
    has_control = random.random() < 0.3
    theta = round(random.uniform(0.1, 2), 2) if any(map(own.cirq.is_parameterized, chosen)) else None
    own.assert_same_state(random, chosen[: 3 - has_control], has_control=has_control, theta=theta)
    return AGREES


def _qir(seed: int, _: float) -> str:
    from tests.readers.qir.test_against_qsharp import test_random_programs

    test_random_programs(seed)
    return AGREES


def _decoders(seed: int, timeout: float) -> str:
    """The best decoder, or a table of random decisions."""
    import numpy as np

    from tests.extensions.decoders import test_decoded as own

    table, bits = own.by_pattern(text := own.circuit(seed))
    guesses = np.random.default_rng(seed).integers(2, size=(len(bits), 1 + seed % 3))
    decoder, wanted = Random(seed).choice(
        [
            ("ml", np.sort(table, axis=0)[:-1].sum()),
            (lambda fired: guesses[fired @ (1 << np.arange(len(fired)))], own.wrong(table, guesses).sum()),
        ]
    )
    result = qcompile.solve(text, post="[failed]", decoder=decoder, timeout=timeout)
    if result.bound:
        own.assert_confirmed(result, wanted)
    return result.status.value


def _error_models(seed: int, timeout: float) -> str:
    """`faults` and `profile --post` on a circuit that undoes its own gates."""
    from tests.answers.faults import test_budget, test_order
    from tests.circuits import mirror_circuit

    random = Random(seed)
    text = mirror_circuit(seed, random.randint(2, 4), random.randint(2, 7))
    found = qcompile.faults(text, **test_order.ASKED, timeout=timeout)
    if found.bound:
        wanted = test_order.leading_by_stim(text)
        assert (found.order, found.value) == pytest.approx(wanted, rel=1e-4, abs=0), (text, found, wanted)
    result = qcompile.profile(text, **test_budget.ASKED, timeout=timeout)
    for line, slope in result.details["lines"].items() if result.bound else ():
        wanted = test_budget.slope(test_budget.rate_by_stim, text, line, float)
        assert float(Fraction(slope)) == pytest.approx(wanted, abs=1e-7 * result.value), (text, line, wanted)
    return result.status.value


BORROWED: dict[str, Callable[[int, float], str]] = {
    "openqasm": _openqasm,
    "qiskit": _qiskit,
    "schedules": _schedules,
    "cirq": _cirq,
    "qir": _qir,
    "decoders": _decoders,
    "error-models": _error_models,
}


def run_borrowed(seed: int, family: str, limits: Session) -> Record:
    start, faults = processor_time(), []
    try:
        status = BORROWED[family](seed, limits.timeout)
    except pytest.skip.Exception:
        status = SKIPPED
    except Exception:
        status, faults = "fault", [f"seed {seed} of {family}: {traceback.format_exc()}"]
    return Record(seed, family, True, status, False, None, {}, faults, {family: processor_time(start)})
