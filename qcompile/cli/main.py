"""The entry point: picks a command, and turns failures into messages and exit codes."""

import argparse
import gc
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from typing import Any

from qcompile.cli.streams import forgiving_streams

# Each is a module here with `add_arguments(parser)` and `run(arguments) -> int`.
COMMANDS = {
    "solve": "find the best bound on an expected value or cost",
    "prove": "prove or refute a claim, finiteness or termination",
    "tune": "find the parameters or constants that make the worst case best",
    "distribution": "the probabilities, quantiles and tail of a cost or a result",
    "profile": "the source, with each line's expected cost, or its share of an error rate",
    "faults": "the fewest faults that cause a failure, and one such set",
    "emit": "write the problem as SMT-LIB",
    "simulate": "run the program exactly for some steps",
    "check": "check a certificate, with no solver",
    "explain": "print the compiler's stages",
    "generate": "write SMT-LIB benchmark families",
    "bench": "run solvers on SMT-LIB files and compare them",
    "report": "rebuild a report, or compare runs",
    "select": "copy the benchmarks that separate the solvers",
    "solvers": "list the solvers found",
}
_SIGNED = ("--post", "--given", "--where", "--tail", "--require")  # Their values may start with a minus.
BAD_INPUT = 2
UNKNOWN = 3
FAILURE = 4
_BROKEN_PIPE = 141


class _StoreOnce(argparse.Action):
    """Stores an option's value, and warns where that drops an earlier one."""

    def __call__(
        self, parser: object, found: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        from qcompile.language.diagnostics import Notice

        seen = vars(found).setdefault("_seen", set())
        if self.dest in seen and (dropped := getattr(found, self.dest)) != value:
            message = f"{flag} is given more than once: {str(value)!r} replaces {str(dropped)!r}"
            found.warnings = [*found.warnings, str(Notice(message, hint="give it once"))]
        seen.add(self.dest)
        setattr(found, self.dest, value)


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="qcompile", description="Exact expected costs and termination of quantum programs."
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        # Imports are most of the start-up time, so only the chosen command is loaded.
        if name == chosen:
            module = importlib.import_module(f"qcompile.cli.{name}")
            command.register("action", None, _StoreOnce)
            module.add_arguments(command)
            command.set_defaults(run=module.run, warnings=())
    return parser


def _joined(words: Sequence[str]) -> list[str]:
    """`--post -n` as `--post=-n`, since argparse takes a leading minus for an option."""
    joined: list[str] = []
    for word in words:
        if joined and joined[-1] in _SIGNED and word.startswith("-") and not word.startswith("--"):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _run(words: Sequence[str]) -> int:
    parser = _parser(words[0] if words else None)
    arguments = parser.parse_args(_joined(words))
    if arguments.version:
        from importlib.metadata import version

        print(f"qcompile {version('qcompile')}")
        return 0
    if arguments.command is None:
        parser.print_help(sys.stderr)
        return BAD_INPUT

    from qcompile.errors import CertificateError, SolverError
    from qcompile.language.diagnostics import InputError

    for warning in arguments.warnings:
        print(warning, file=sys.stderr)
    try:
        status: int = arguments.run(arguments)
    except InputError as error:
        print(error, file=sys.stderr)
        return BAD_INPUT
    except (SolverError, CertificateError) as error:
        print(f"error: {error}", file=sys.stderr)
        return FAILURE
    return status


def _run_guarded(words: Sequence[str]) -> int:
    """Python would exit with 1 on any of these, which stands for a refutation."""
    try:
        return _run(words)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    except MemoryError:
        print("error: the machine ran out of memory", file=sys.stderr)
        return UNKNOWN
    except Exception as error:
        if os.environ.get("QCOMPILE_TRACEBACK"):
            raise
        print(f"error: qcompile failed: {error!r}", file=sys.stderr)
        print("hint: please report this; QCOMPILE_TRACEBACK=1 shows where", file=sys.stderr)
        return FAILURE


def main(words: Sequence[str] | None = None) -> int:
    # The matrices are tiny, and a thread for each core costs more to start than it saves.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A model is millions of small objects with no cycles, which the collector would walk again and again.
    gc.set_threshold(200_000, 50, 1000)
    with forgiving_streams() as output:
        try:
            status = _run_guarded(sys.argv[1:] if words is None else words)
        except SystemExit:  # argparse has printed the help, or a fault in the options.
            output.flush()
            if output.failure is None:
                raise
            status = 0
        output.flush()
        if isinstance(output.failure, BrokenPipeError):
            status = _BROKEN_PIPE
        elif output.failure is not None:
            print(f"error: cannot write to standard output: {output.failure.strerror}", file=sys.stderr)
            status = BAD_INPUT
    if words is None:
        gc.freeze()  # The process ends here, and a last collection would be a fifth of a small query.
    return status
