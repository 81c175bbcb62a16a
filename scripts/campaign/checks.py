"""The checks. Each raises a `Fault`, or yields what it confirmed or why it could not tell."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import partial
from random import Random

from qcompile import InputError, Result, Status
from qcompile.language.formulas import Number
from qcompile.search.schedule import BOUNDED, NAMES
from qcompile_backends import Verdict, ask, installed_solvers
from scripts.campaign import counterparts, spreads, variants
from scripts.campaign.cases import Block, Case, Statement, Term, While, rewrites
from scripts.campaign.circuits import sampled_mean
from scripts.campaign.oracle import Oracle
from scripts.campaign.subject import Subject
from scripts.campaign.tuning import tuning

Check = Callable[[Subject, Random], Iterator[str]]

# What to leave out of the search: a rule, or a way to write operators down.
OMISSIONS = {"the bounded rule": BOUNDED} | {name: frozenset({name}) for name in ("pauli", "span", "entries")}
ENCODINGS = ("forall", "exists", "paper", "verify")
VARIANTS: dict[str, Callable[[Case, Random], Case | None]] = {
    "renamed": variants.renamed,
    "reordered": variants.reordered,
    "inverse pair": variants.with_inverse_pair,
    "unrolled": variants.unrolled,
}

# The signs of the value less the claim under which each relation holds.
_HOLDS = {"<": {-1}, "<=": {-1, 0}, "==": {0}, ">=": {0, 1}, ">": {1}}
_STATED = {Status.EXACT: "==", Status.UPPER_BOUND: "<=", Status.LOWER_BOUND: ">="}
_NUDGES = ("1", "1/10", "1/1000", "1/10^9")


def bound(subject: Subject, _: Random) -> Iterator[str]:
    """A bound is on the right side of the simulator's value, and an exact value is its limit."""
    return _against_oracle(subject, subject.answer)


def simulator(subject: Subject, _: Random) -> Iterator[str]:
    """The two halves of the oracle agree."""
    for at in subject.case.inputs:
        oracle = subject.oracle(at)
        if oracle.enclosure and (limit := oracle.estimated_limit) and not oracle.enclosure.is_infinite:
            if 0 not in oracle.enclosure.signs(Number(Fraction(limit.value)), error=limit.error):
                raise subject.fault("the simulator and the reference differ", f"{limit} at {at!r}")
            yield "agrees with the reference"


def sampler(subject: Subject, _: Random) -> Iterator[str]:
    """The value of a Stim circuit is what Stim's sampler finds, which shares no reader with us."""
    at, answer = subject.case.inputs[0], subject.answer
    if subject.case.language == "stim" and answer.bound and subject.speaks_of(answer, at):
        oracle = subject.oracle(at)
        if sampled := sampled_mean(subject.case, oracle.setting):
            mean, doubt = sampled
            low, high = _interval(answer, oracle)
            if not low - doubt <= mean <= high + doubt:
                raise subject.fault("Stim's sampler disagrees", f"{mean} at {at!r}")
            yield "agrees"


def _against_oracle(subject: Subject, result: Result, plain: Subject | None = None) -> Iterator[str]:
    """`plain` has the same value, and goes to the oracle instead."""
    plain = plain or subject
    if result.status is Status.INFINITE:
        yield _infinite_at(plain, result.witness or "")
    stated = [("<=", result.details.get("at_most"), 0.0), (">=", result.details.get("at_least"), 0.0)]
    if result.status in _STATED or result.error is not None:
        stated.append((_STATED.get(result.status, "=="), result.bound, result.error or 0.0))
    for relation, text, error in stated:
        for at in subject.case.inputs if text else ():
            if not plain.speaks_of(result, at):
                yield "an input is excluded"
                continue
            oracle = plain.oracle(at)
            if oracle.signs(text, error).isdisjoint(_HOLDS[relation]):
                raise subject.fault("a wrong bound", f"not {relation} {text}: {oracle.guess} at {at!r}")
            yield f"{'an error' if error else relation} met the {'limit' if oracle.limit else 'value so far'}"


def _infinite_at(subject: Subject, witness: str) -> str:
    if limit := subject.oracle(witness).limit:
        raise subject.fault("a finite value is called infinite", f"{limit.value} at {witness!r}")
    if not subject.case.fixed:
        there = Subject(subject.case.only_at(witness), subject.session)
        if _is_finite(there.ask(), signed=subject.case.signed):
            raise there.fault("a witness of infinity has a bound", "")
    return "no limit at the witness"


def _is_finite(result: Result, *, signed: bool) -> bool:
    """Whether an answer says that the value is finite at each of its inputs."""
    is_bounded = result.status is Status.EXACT or result.error is not None
    return not result.excluded and (is_bounded or (result.status is Status.UPPER_BOUND and not signed))


def _interval(result: Result, oracle: Oracle) -> tuple[float, float]:
    """Where an answer puts the true value at an input."""
    if result.bound is None or (result.status is Status.APPROXIMATE and result.error is None):
        return -math.inf, math.inf
    value = oracle.value(result.bound)
    doubt = (result.error or 0) + (1e-9 * (1 + abs(value)) if oracle.is_rounded else 1e-13 * abs(value))
    low = -math.inf if result.status is Status.UPPER_BOUND else value - doubt
    return low, math.inf if result.status is Status.LOWER_BOUND else value + doubt


def _agreement(subject: Subject, other: Subject, result: Result) -> Iterator[str]:
    """`other` has the same value as `subject` at each of its inputs, which may be fewer."""
    first, signed = subject.answer, subject.case.signed
    statuses = {first.status, result.status}
    if Status.INFINITE in statuses:
        same_inputs = subject.case.fixed == other.case.fixed
        if _is_finite(first, signed=signed) or (same_inputs and _is_finite(result, signed=signed)):
            raise other.fault("answers differ", f"against {first}")
        yield "both infinite" if len(statuses) == 1 else "one undecided"
    elif first.bound and result.bound:
        for at, other_at in zip(subject.case.inputs, other.case.inputs, strict=False):
            if subject.speaks_of(first, at) and other.speaks_of(result, other_at):
                ours, theirs = _interval(first, subject.oracle(at)), _interval(result, other.oracle(other_at))
                if ours[0] > theirs[1] or theirs[0] > ours[1]:
                    raise other.fault("answers differ", f"against {first}: {theirs}, not {ours}, at {at!r}")
        yield "both exact" if statuses == {Status.EXACT} else "bounds consistent"
    else:
        yield "one undecided"


def _is_decided(subject: Subject) -> bool:
    return subject.answer.status is not Status.UNKNOWN


def one_input(subject: Subject, _: Random) -> Iterator[str]:
    """The answer with --at is the general answer there, at each value of the parameters too."""
    case = subject.case
    for at in () if case.fixed else case.inputs[: None if subject.loaded.parameters else 1]:
        there = Subject(case.only_at(at), subject.session)
        general = copy(subject)
        general.case = replace(case, inputs=(at,))
        list(_against_oracle(there, there.answer))
        yield from _agreement(general, there, there.answer)


def solvers(subject: Subject, random: Random) -> Iterator[str]:
    used = subject.answer.solver
    others = [solver.name for solver in installed_solvers() if solver.name != used]
    if used and others and _is_decided(subject):
        yield from _agreement(subject, subject, subject.ask(solver=random.choice(others)))


def _without(names: frozenset[str], subject: Subject, _: Random) -> Iterator[str]:
    if _is_decided(subject):
        yield from _agreement(subject, subject, subject.ask(without=names))


def second_opinion(subject: Subject, random: Random) -> Iterator[str]:
    """The answer is the same without the strategy that gave it."""
    if strategy := subject.answer.details.get("strategy"):
        yield from _without(frozenset({strategy}), subject, random)


def later_strategies(subject: Subject, random: Random) -> Iterator[str]:
    """The schedule starts further down, so that small programs reach the strategies meant for large ones."""
    skipped = NAMES[: min(random.randrange(1, len(NAMES)) for _ in range(2))]
    result = subject.ask(without=frozenset(skipped))
    list(_against_oracle(subject, result))
    list(_agreement(subject, subject, result))
    yield result.details.get("strategy") or "unknown"


def _variant(
    change: Callable[[Case, Random], Case | None], subject: Subject, random: Random
) -> Iterator[str]:
    is_program = subject.case.language != "stim"
    if (
        is_program
        and not subject.case.is_cost
        and _is_decided(subject)
        and (case := change(subject.case, random))
    ):
        other = Subject(case, subject.session)
        yield from _agreement(subject, other, other.ask())


def procedure(subject: Subject, random: Random) -> Iterator[str]:
    """A call costs nothing, so costs stay the same too."""
    if _is_decided(subject) and (case := variants.with_procedure(subject.case, random)):
        other = Subject(case, subject.session)
        yield from _agreement(subject, other, other.ask())


def noise_written_out(subject: Subject, _: Random) -> Iterator[str]:
    if case := counterparts.noise_written_out(subject.case):
        yield from _against_oracle(subject, subject.answer, Subject(case, subject.session))


def device_costs(subject: Subject, random: Random) -> Iterator[str]:
    if subject.case.language == "qw" and not subject.loaded.parameters:
        cases = counterparts.device_cost(subject.case, random)
        asked, plain = (Subject(case, subject.session) for case in cases)
        yield from _against_oracle(asked, asked.ask(), plain)


def _near(subject: Subject, random: Random, text: str | None) -> str:
    """An expectation close to the given one, or else to the simulator's value at an input."""
    if text is None or subject.answer.excluded:
        guess = subject.oracle(subject.case.inputs[0]).guess
        text = str(Fraction(guess if math.isfinite(guess) else 0).limit_denominator(1000))
    nudge = f"{random.choice('+-')} {random.choice(_NUDGES)}"
    probe = random.choice(subject.case.probes)
    return random.choice(
        (text, f"{text} {nudge}*{probe}", f"{text} {nudge}*{probe}", f"({text})*(1 {nudge})")
    )


def _signs(subject: Subject, text: str, at: str) -> frozenset[int]:
    """What the oracle allows, narrowed by the exact answer, which `bound` has compared with it."""
    oracle, answer = subject.oracle(at), subject.answer
    possible = oracle.signs(text)
    if answer.status is not Status.EXACT or oracle.is_rounded or not subject.speaks_of(answer, at):
        return possible
    gap = oracle.value(f"{answer.bound} - ({text})")
    return possible & {(gap > 0) - (gap < 0)}


def _false_at(subject: Subject, relation: str, text: str) -> str | None:
    for at in subject.case.inputs:
        with suppress(InputError):  # The claim divides by 0 at these values of the parameters.
            has_meaning = not subject.case.given or math.isfinite(subject.oracle(at).guess)
            if has_meaning and _signs(subject, text, at).isdisjoint(_HOLDS[relation]):
                return at
    return None


def claim(subject: Subject, random: Random) -> Iterator[str]:
    """No false claim is proved, and a refuted one fails at its witness."""
    relation, text = random.choice(list(_HOLDS)), _near(subject, random, subject.answer.bound)
    result = subject.ask(claim=f"{relation} {text}")
    if result.status is Status.PROVED and (at := _false_at(subject, relation, text)) is not None:
        raise subject.fault("a false claim is proved", f"{subject.oracle(at).guess} at {at!r}")
    if result.status is Status.REFUTED:
        witness = result.witness or ""
        if _signs(subject, text, witness) <= _HOLDS[relation]:
            raise subject.fault("a claim holds at its witness", f"{subject.oracle(witness).guess} there")
        there = Subject(subject.case.only_at(witness), subject.session)
        if not subject.case.fixed and there.ask(claim=f"{relation} {text}").status is Status.PROVED:
            raise there.fault("a claim is proved at its witness", "")
    yield result.status.value


def termination(subject: Subject, random: Random) -> Iterator[str]:
    goal = random.choice(("ast", "past", "finite"))
    case = subject.case
    if goal != "finite":
        case = replace(
            case, given=None, is_cost=goal == "past", terms=(Term("steps" if goal == "past" else "1"),)
        )
    asked = subject if goal == "finite" else Subject(case, subject.session)
    result = asked.ask(ast=goal == "ast", past=goal == "past", finite=goal == "finite")
    if result.status is Status.PROVED:
        if goal == "finite" and subject.answer.status is Status.INFINITE:
            raise asked.fault("an infinite value is proved finite", f"against {subject.answer}")
        for at in case.inputs if goal != "finite" else ():
            oracle, is_walk = asked.oracle(at), case.family == "walks"
            if oracle.gets_stuck or (is_walk and oracle.trend.escapes):
                raise asked.fault("a program that gets stuck is proved to end", f"at {at!r}")
            if goal == "past" and is_walk and oracle.trend.grows:
                raise asked.fault("an infinite time is proved finite", f"at {at!r}")
    elif result.status is Status.REFUTED and goal != "ast":
        _infinite_at(asked, result.witness or "")
    elif result.status is Status.REFUTED and asked.oracle(result.witness or "").signs("1") == {0}:
        raise asked.fault("a program ends at the witness that it does not", "")
    yield f"{goal} {result.status.value}"


def _encoding(encoding: str, subject: Subject, random: Random) -> Iterator[str]:
    """No solver confirms a false claim, and no two solvers differ on one script."""
    for _ in range(8):
        relation = "<=" if encoding in ("paper", "verify") else random.choice(("<=", *_HOLDS))
        text = _near(subject, random, subject.answer.bound)
        # Some true claims are kept, to show that these scripts can be confirmed at all.
        if (at := _false_at(subject, relation, text)) is not None or random.random() < 0.15:
            break
    # At its default degree, solvers decide next to nothing in the paper's encoding.
    degree = random.choice((0, 1) if encoding == "paper" else (None, None, 1, 2))
    outcome = _by_solvers(subject, encoding, degree, at, claim=f"{relation} {text}")
    yield outcome + " with --given" * bool(subject.case.given)


def _encoded_termination(subject: Subject, random: Random) -> Iterator[str]:
    """No solver confirms that a program ends, if it gets stuck at some input or value of its parameters."""
    asked = Subject(replace(subject.case, given=None, is_cost=False, terms=(Term("1"),)), subject.session)
    at = next((at for at in asked.case.inputs if asked.oracle(at).gets_stuck), None)
    encoding = random.choice(ENCODINGS)
    goal = "past" if encoding in ("paper", "verify") else random.choice(("ast", "past"))
    yield _by_solvers(asked, encoding, 1 if encoding == "paper" else None, at, **{goal: True})


def _by_solvers(subject: Subject, encoding: str, degree: int | None, at: str | None, **goal: object) -> str:
    """`at` is an input where the goal is known to be false."""
    if (script := subject.emit(goal, encoding, degree)) is None:
        return "refused"
    verdicts: dict[str, Verdict] = {}
    for solver in installed_solvers():
        reply = ask([solver], script, timeout=subject.session.follow_up / 2, model=False)
        if reply.verdict is Verdict.ERROR:
            raise subject.fault("a solver rejects a script", f"{solver.name}: {reply.detail}")
        if reply.verdict is Verdict.TIMEOUT:
            break
        if reply.verdict.decided:
            verdicts[solver.name] = reply.verdict
    if len(set(verdicts.values())) > 1:
        raise subject.fault("solvers differ on a script", str(verdicts))
    confirmed = (Verdict.UNSAT if encoding == "verify" else Verdict.SAT) in verdicts.values()
    if confirmed and at is not None:
        raise subject.fault("a false claim is confirmed", f"{verdicts}; {subject.oracle(at).guess} at {at!r}")
    outcome = "confirmed" if confirmed else "not confirmed" if verdicts else "undecided"
    return f"{'other' if at is None else 'false'} claim {outcome}"


def _answer_by(encoding: str, subject: Subject, random: Random) -> Iterator[str]:
    """An answer that a solver's model gives is as right as any other."""
    solver = random.choice(installed_solvers()).name
    result = subject.ask(encoding=encoding, solver=solver, plain=random.random() < 0.3)
    list(_against_oracle(subject, result))
    list(_agreement(subject, subject, result))
    yield "refused" if (result.reason or "").startswith("refused") else result.status.value


def invariant(subject: Subject, random: Random) -> Iterator[str]:
    """A written invariant, right or slightly wrong, gives no wrong bound."""
    case = subject.case
    if "noise" in dict(case.reading):  # An invariant can name only the parameters that the text declares.
        case = replace(case, declarations=(*counterparts.NOISE_PARAMETERS, *case.declarations))
    loops = [(index, loop) for index, loop in enumerate(case.body) if isinstance(loop, While)]
    if case.language != "qw" or case.given or not loops or not _is_decided(subject):
        return
    index, loop = random.choice(loops)
    # The value of the program from the loop on is the least invariant.
    rest = Subject(replace(case, body=case.body[index:], fixed=False), subject.session)
    written = replace(loop, invariant=_near(subject, random, rest.ask().bound))
    body = (*case.body[:index], written, *case.body[index + 1 :])

    def annotated(own: Statement) -> Iterator[Block]:
        if isinstance(own, While):
            yield (replace(own, invariant=written.invariant),)

    if random.random() < 0.3:  # On any loop, also an inner one, where it is seldom right
        body = random.choice(list(rewrites(random.choice((body, case.body)), annotated)))
    other = Subject(replace(case, body=body), subject.session)
    list(_agreement(subject, other, other.answer))
    list(_against_oracle(other, other.answer))
    list(_encoding("verify", other, random))
    yield "rejected" if other.answer.status is Status.UNKNOWN else "accepted"


CHECKS: dict[str, Check] = {
    "bound": bound,
    "simulator": simulator,
    "sampler": sampler,
    "one input": one_input,
    "claim": claim,
    "termination": termination,
    "invariant": invariant,
    "solvers": solvers,
    "later strategies": later_strategies,
    "distribution": spreads.distribution,
    "profile": spreads.profile,
    "tuning": tuning,
    "procedure": procedure,
    "noise written out": noise_written_out,
    "device costs": device_costs,
    "faults": counterparts.faults,
    "budget": counterparts.budget,
    "second opinion": second_opinion,
    **{name: partial(_variant, change) for name, change in VARIANTS.items()},
    **{f"without {name}": partial(_without, names) for name, names in OMISSIONS.items()},
    **{f"emit {name}": partial(_encoding, name) for name in ENCODINGS},
    "emit termination": _encoded_termination,
    **{f"solve by {name}": partial(_answer_by, name) for name in ("forall", "exists")},
}


def run_check(name: str, subject: Subject) -> None:
    random = Random(f"{subject.case.seed} {name}")
    for outcome in subject.guarded(lambda: list(CHECKS[name](subject, random)), math.inf):
        subject.session.counts[f"{name}: {outcome}"] += 1
