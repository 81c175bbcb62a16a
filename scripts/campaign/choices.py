"""Short programs with choices, against a reference that searches every chooser."""

from __future__ import annotations

import math
from collections import Counter
from fractions import Fraction
from random import Random
from typing import Any

import qcompile
from qcompile import Result, Status
from qcompile.kernel.check.question import Query, Question
from qcompile.language.limits import DEFAULT_LIMITS
from qcompile.readers.options import parse_expectation
from qcompile.search.questions.crosscheck import CONFIRMED
from scripts.campaign.cases import Case, Term
from scripts.campaign.runner import Record, processor_time
from scripts.campaign.subject import Session
from tests.reference import value_at
from tests.reference_choosers import Choosers

FAMILY = "choices"
_SIMPLE = (
    *("skip", "tick 1", "tick 2", "tick [a]", "a := not a", "b := a", "a := false", "k := min(k + 1, 2)"),
    *("q *= H", "q *= X", "r *= H", "q *= S", "q, r *= CNOT", "r, q *= CNOT", "q := |0>", "r := |+>"),
    *("a := meas q", "b := meas r", "b := meas q", "a := coin(1/3)", "b := coin()", "k := uniform(0, 2)"),
)
_NOISY = ("q *= X_ERROR(1/4)", "r *= DEPOLARIZE1(1/5)", "q *= T", "q *= AMPLITUDE_DAMP(9/25)")
_ENDINGS = ("a := meas q", "a := coin(1/3)", "q *= H; a := meas q", "choose { skip; } or { a := coin(); }")
_POSTS = ("[a]", "[b]", "1", "k + [b]", "1 + <Z q>", "2 + <X r> + [a]*<Z q, Z r>")
_SIGNED = ("<Z q>", "<X q, X r> - k", "[a] - 2*[b]")
_INPUTS = ("n=2", "n=1, q=|+>, a=true", "n=3, q=(3/5, 4/5), r=|1>, k=1", "n=2, q=mix(1/2: |0>, 1/2: |+>)")
_ROUNDS = 1500
_CLOSE = 1e-6


class Fault(Exception):
    pass


def generate(seed: int) -> Case:
    random = Random(f"{seed} {FAMILY}")
    shape = random.choice(("straight", "straight", "flag", "flag", "counter"))
    simple = _SIMPLE + (_NOISY * 2 if shape == "straight" else _NOISY[:1] * (random.random() < 0.2))

    def block(most: int, depth: int) -> str:
        return " ".join(statement(depth) for _ in range(random.randint(1, most)))

    def choice(depth: int) -> str:
        return "choose " + " or ".join(
            f"{{ {block(2, depth - 1)} }}" for _ in range(random.choice((2, 2, 3)))
        )

    def statement(depth: int) -> str:
        if depth <= 0 or (draw := random.random()) < 0.7:
            return f"{random.choice(simple)};"
        return choice(depth) if draw < 0.85 else f"if {random.choice('ab')} {{ {block(2, depth - 1)} }}"

    middle = f"{block(3, 1)} {choice(2)} {block(2, 1)}"
    if shape == "flag":
        middle = f"a := true; while a {{ {middle} {random.choice(_ENDINGS)} }}"
    elif shape == "counter":
        middle = f"while n > 0 {{ {middle} {random.choice(_ENDINGS)}; if not a {{ n := n - 1; }} }}"
    is_cost = random.random() < (0.2 if shape == "straight" else 0.6)
    posts = _POSTS + _SIGNED * (shape == "straight")
    term = Term(random.choice(("ticks", "steps", "measure") if is_cost else posts))
    body = (block(2, 1), middle, block(2, 1))
    at, is_fixed = random.choice(_INPUTS), random.random() < 0.7
    declared = ("bool a, b", "nat k, n")
    return Case(seed, FAMILY, "qw", ("q", "r"), declared, body, is_cost, (term,), (at,), is_fixed, (), True)


def run_case(case: Case, limits: Session) -> Record:
    start, counts = processor_time(), Counter[str]()
    status, simulated, faults = "fault", False, []
    try:
        answers = [_checked(case, sense, limits, counts) for sense in ("min", "max")]
        status, simulated = answers[0].status.value, CONFIRMED in answers[0].checked
    except Exception as fault:  # A crash is a fault too.
        faults.append(f"seed {case.seed} of {FAMILY}: {fault!r}\n{case.quantity}, at {case.at}\n{case.text}")
    seconds = {FAMILY: processor_time(start)}
    return Record(case.seed, FAMILY, True, status, simulated, None, dict(counts), faults, seconds)


def _checked(case: Case, sense: str, limits: Session, counts: Counter[str]) -> Result:
    program = qcompile.load(case.text)
    asked: dict[str, Any] = {**case.quantity, "at": case.at}
    question = Question(program._tree, Query(**asked | {"at": case.inputs[0]}), DEFAULT_LIMITS)
    start = question.problem.inputs.at
    reference = Choosers(program._tree, start, question.asked, most=1500)
    half, least = (reference.best(sense, rounds) for rounds in (_ROUNDS, 2 * _ROUNDS))
    is_settled = reference.whole and abs(least - half) < _CLOSE / 100
    most = least if is_settled else math.inf

    def at_input(text: str) -> float:
        return float(value_at(parse_expectation(text, program._tree), program._tree, start))

    answer = qcompile.solve(program, choices=sense, timeout=limits.timeout, **asked)
    counts[f"choosers: {answer.status.value}{'' if is_settled else ' (reference from below)'}"] += 1
    if answer.certificate and qcompile.check(answer.certificate).bound != answer.bound:
        raise Fault("its certificate says something else")
    uppers = [answer.bound, answer.details.get("at_most")]
    lowers = [answer.bound if answer.status is Status.EXACT else None, answer.details.get("at_least")]
    if any(at_input(text) < least - _CLOSE for text in uppers if text):
        raise Fault(f"{sense}: {uppers} from above, but the reference reaches {least}")
    is_infinite = answer.status is Status.INFINITE and case.fixed
    if any(at_input(text) > most + _CLOSE for text in lowers if text) or (is_infinite and is_settled):
        raise Fault(f"{sense}: {answer.status.value}, {lowers} from below, but the reference has {most}")
    if case.fixed and is_settled:
        if answer.status is Status.EXACT and "policy" in answer.details and case.is_cost:
            followed = qcompile.profile(program, choices=sense, timeout=limits.timeout, **asked)
            counts[f"policy followed: {followed.status.value}"] += 1
            if followed.status is Status.EXACT and abs(at_input(followed.bound or "") - least) > _CLOSE:
                raise Fault(f"{sense}: its policy gives {followed.bound}, not {least}")
        for excess, wrong in ((1, Status.REFUTED), (-1, Status.PROVED)):
            limit = Fraction(least + excess * (0.01 if sense == "max" else -0.01)).limit_denominator(10**4)
            claim = f"{'<=' if sense == 'max' else '>='} {limit}"
            verdict = qcompile.prove(program, claim=claim, timeout=limits.follow_up, **asked)
            counts[f"claims about every chooser: {verdict.status.value}"] += 1
            if verdict.status is wrong:
                raise Fault(f"`{claim}` is {wrong.value}, but the reference has {least}")
    return answer
