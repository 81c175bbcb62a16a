"""What a solver's output is worth."""

import re
import signal
from dataclasses import dataclass

from qcompile_backends.process import Outcome
from qcompile_backends.script import OPTION_MARK
from qcompile_backends.verdict import Verdict

MAX_DETAIL = 400
_VERDICT = re.compile(
    r"^[ \t]*+(?:(sat|unsat|unknown|timeout)|unknown \((\w++)\))[ \t\r]*+$",  # cvc5 may give its reason.
    re.MULTILINE,
)
_RESPONSE_ERROR = re.compile(r'\([ \t]*+error(?:\s*+"|\s*+$)', re.MULTILINE | re.IGNORECASE)
_ERROR = re.compile(rf"{_RESPONSE_ERROR.pattern}|^[ \t]*+\(?error\b", re.MULTILINE | re.IGNORECASE)
_UNSUPPORTED = re.compile(r"^[ \t]*+unsupported[ \t\r]*+$", re.MULTILINE)
_OPTION_MARK = re.compile(rf'"?{OPTION_MARK}"?')
_CAUSES = {
    Verdict.UNSUPPORTED: r"(?:unknown|unsupported) logic|logic \S++ is not supported"
    r"|not allowed in logic ALL\b|does not work in incremental mode",
    Verdict.MEMOUT: r"out of memory|bad_alloc|MemoryError",
    Verdict.TIMEOUT: r"interrupted by timeout",
}
_OWN_TIME_LIMIT_CODES = (-signal.SIGALRM, -signal.SIGVTALRM, -signal.SIGXCPU)
_SAT_SOLVER_CODES = {Verdict.SAT: 10, Verdict.UNSAT: 20}


@dataclass(frozen=True, slots=True)
class Transcript:
    """A verdict for each `check-sat` up to the first `fault`, which voids all later ones; then the rest."""

    verdicts: list[Verdict]
    rest: str
    fault: tuple[Verdict, str] | None
    refused_an_option: bool


def transcript_of(outcome: Outcome, checks: int = 1) -> Transcript:
    """Also of a run that crashed or was stopped."""
    parts = _OPTION_MARK.split(outcome.output)
    refused = any(_ERROR.search(response) for response in parts[1:-1:2])
    del parts[1:-1:2]
    output, position = "".join(parts), 0
    verdicts: list[Verdict] = []
    # Standard error holds diagnostics, so only an error in SMT-LIB's own form counts there.
    misplaced_error = first_error(outcome.errors, _RESPONSE_ERROR)
    fault = None
    while len(verdicts) < max(checks, 1):
        found = _VERDICT.search(output, position)
        before = output[position : found.start() if found else None]
        if error := first_error(before) or misplaced_error:
            fault = _failure(error)
        elif _UNSUPPORTED.search(before):  # A command was skipped, so a verdict is about another problem.
            fault = Verdict.UNSUPPORTED, f"answered `unsupported` {excerpt(outcome.errors)}"
        if fault or found is None:
            break
        reason = (found[2] or "").lower()
        verdicts.append(Verdict(found[1] or (reason if reason in ("timeout", "memout") else "unknown")))
        position = found.end()
    return Transcript(verdicts, output[position:], fault, refused)


def judge(outcome: Outcome, *, has_queries: bool, checks: int = 1) -> tuple[Verdict, str]:
    """The verdict of a run that ended by itself, with the output after it, or with why there is none.

    Of several `check-sat` commands, the first that is undecided gives the verdict, or else the last.
    """
    if outcome.exit_code is None:
        return Verdict.ERROR, outcome.errors
    said = transcript_of(outcome, checks)
    if said.fault:
        return said.fault
    if outcome.exit_code in _OWN_TIME_LIMIT_CODES or Verdict.TIMEOUT in said.verdicts:
        return Verdict.TIMEOUT, "reached its own time limit"
    # A query such as get-model fails after `unsat`, and some solvers exit with 1 after any error.
    late_error = first_error(said.rest)
    if late_error and not has_queries:
        return _failure(late_error)
    accepted = {0, int(bool(late_error) or said.refused_an_option)}
    accepted |= {_SAT_SOLVER_CODES.get(last, 0) for last in said.verdicts[-1:]}
    if outcome.exit_code not in accepted:
        return _failure(f"{_ending(outcome.exit_code)} {_both_ends(outcome.errors or said.rest)}")
    if not said.verdicts:
        return Verdict.ERROR, f"printed no verdict {excerpt(said.rest.strip() or outcome.errors)}"
    if len(said.verdicts) < checks:
        return Verdict.ERROR, f"answered only {len(said.verdicts)} of {checks} check-sat commands"
    if _VERDICT.search(said.rest):
        return Verdict.ERROR, "printed more than one verdict for a check-sat"
    verdict = next((each for each in said.verdicts if not each.decided), said.verdicts[-1])
    return verdict, said.rest if verdict.decided else f"answered `{verdict.value}`"


def first_error(text: str, form: re.Pattern[str] = _ERROR) -> str:
    found = form.search(text)
    return text[found.start() : found.start() + MAX_DETAIL].split("\n(error")[0] if found else ""


def _failure(message: str) -> tuple[Verdict, str]:
    fitting = (verdict for verdict, cause in _CAUSES.items() if re.search(cause, message, re.IGNORECASE))
    return next(fitting, Verdict.ERROR), message


def _ending(exit_code: int) -> str:
    if exit_code > 0:
        return f"exited with code {exit_code}"
    return f"was ended by signal {-exit_code} ({signal.strsignal(-exit_code)})"


def _both_ends(text: str) -> str:
    """A bad option is named first, and the cause of a crash last."""
    kept = MAX_DETAIL * 2 // 5
    return text if len(text) <= 2 * kept else f"{text[:kept]} … {text[-kept:]}"


def excerpt(text: str) -> str:
    """One short line that is safe to print on a terminal."""
    return " ".join("".join(c if c.isprintable() else " " for c in text[:MAX_DETAIL]).split())
