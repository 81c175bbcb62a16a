"""An SMT-LIB script as a solver gets it, and the little that a runner needs to know of it."""

import re
from dataclasses import dataclass
from functools import cached_property

from qcompile_backends.commands import GAP, SYMBOL, Command, commands, in_force

# Echoed before and after each option, so that a refusal of the option is told from that of a command.
OPTION_MARK = "qcompile: option"
_FIRST_WORDS = re.compile(rf'\({GAP}[\w-]++{GAP}(?P<first>{SYMBOL}|){GAP}["|]?(?P<second>\w*+)')
_CONSTANT = re.compile(
    rf"\({GAP}declare-(?:const|fun){GAP}({SYMBOL}){GAP}(?:\({GAP}\){GAP})?(?:Real|Int|Bool){GAP}\)"
)
_NEED_NO_LOGIC = ("", "set-info", "set-option", "echo", "get-info", "get-option", "reset", "exit")


@dataclass(frozen=True)
class Script:
    """`statuses` has the `:status` of each `check-sat`, the last of which ends at `end_of_checks`."""

    text: str
    logic: str | None
    statuses: tuple[str | None, ...]
    end_of_checks: int
    has_queries: bool
    is_incremental: bool

    @property
    def checks(self) -> int:
        return len(self.statuses)

    @cached_property
    def constants(self) -> tuple[str, ...]:
        """Those of sort Real, Int or Bool that the first `check-sat` sees."""
        return tuple(found[1] for each in in_force(self.text) if (found := _CONSTANT.fullmatch(each.text)))

    def with_model_request(self) -> str:
        """In place of what follows the `check-sat`, which might discard the model or print a list."""
        request = f"\n(get-value ({' '.join(self.constants)}))\n" if self.constants else ""
        return f"(set-option :produce-models true){self.text[: self.end_of_checks]}{request}"


def scan(source: str) -> Script:
    """Every line stays where it is, so that the line numbers in a solver's errors match the source."""
    found = _until_exit(source)
    checks = [place for place, command in enumerate(found) if command.name.startswith("check-sat")]
    last_check = checks[-1] if checks else len(found)
    pieces, logic, has_logic = [], None, False
    for place, command in enumerate(found):
        text = _as_sent(command, is_before_a_check=place < last_check)
        if command.name == "set-logic":
            logic, has_logic = _first_words(command)[0].strip("|"), True
        elif command.name == "reset":
            has_logic = False
        elif not has_logic and command.name not in _NEED_NO_LOGIC:
            text, has_logic = f"(set-logic ALL){text}", True
        pieces.append(command.before + text)
    return Script(
        "".join(pieces),
        logic,
        _statuses(found),
        end_of_checks=sum(map(len, pieces[: last_check + 1])),
        has_queries=any(command.name.startswith("get-") for command in found[last_check:]),
        is_incremental=len(checks) > 1
        or any(c.name in ("push", "pop", "reset-assertions", "check-sat-assuming") for c in found),
    )


def _until_exit(source: str) -> list[Command]:
    found = []
    for command in commands(source):
        if command.name == "exit":
            break
        found.append(command)
    return found


def _first_words(command: Command) -> tuple[str, str]:
    words = _FIRST_WORDS.match(command.text)
    return (words["first"], words["second"]) if words else ("", "")


def _as_sent(command: Command, *, is_before_a_check: bool) -> str:
    """Without what has no bearing on a verdict, but could hide, imitate or void one."""
    is_option = command.name == "set-option"
    if (
        command.name in ("set-info", "echo")
        or (command.name.startswith("get-") and is_before_a_check)
        or (is_option and _first_words(command)[0].endswith("-output-channel"))
    ):
        return "\n" * command.text.count("\n")
    mark = f'(echo "{OPTION_MARK}")' * is_option
    return f"{mark}{command.text}{mark}"


def _statuses(found: list[Command]) -> tuple[str | None, ...]:
    statuses: list[str | None] = []
    pending = None
    for command in found:
        if command.name.startswith("check-sat"):
            statuses.append(pending)
            pending = None
        elif command.name == "set-info" and (words := _first_words(command))[0] == ":status":
            pending = words[1]
    # Some files with one check-sat give the status after it.
    return (pending,) if statuses == [None] else tuple(statuses)
