"""Stands in for the cvc5 executable, with the same long options: `cvc5_main.py [OPTION...] FILE`."""

import os
import signal
import sys

import cvc5


def _setting(option: str) -> tuple[str, str]:
    name, equals, value = option.removeprefix("--").partition("=")
    if equals:
        return name, value
    return name.removeprefix("no-"), "false" if name.startswith("no-") else "true"


def _solve(options: list[str], file: str) -> None:
    solver = cvc5.Solver(cvc5.TermManager())
    # The library, unlike the executable, is incremental by default, which turns off some preprocessing.
    solver.setOption("incremental", "false")
    solver.setOption("output-language", "smt2")
    for option in options:
        solver.setOption(*_setting(option))
    # The library leaves this limit to its caller. The signal's default action ends even a busy solver.
    signal.setitimer(signal.ITIMER_REAL, int(solver.getOption("tlimit")) / 1000)
    parser = cvc5.InputParser(solver)
    parser.setFileInput(cvc5.InputLanguage.SMT_LIB_2_6, file)
    symbols = parser.getSymbolManager()
    while not (command := parser.nextCommand()).isNull() and command.getCommandName() != "exit":
        print(command.invoke(solver, symbols), end="", flush=True)


def main(words: list[str]) -> int:
    if words == ["--version"]:
        print(f"cvc5 {cvc5.__version__}", flush=True)
        return 0
    try:
        _solve(words[:-1], words[-1])
    except RuntimeError as error:
        message = str(error).replace('"', '""')
        print(f'(error "{message}")', flush=True)
        return 1
    return 0


if __name__ == "__main__":
    os._exit(main(sys.argv[1:]))  # Python's orderly shutdown would be counted as solving time.
