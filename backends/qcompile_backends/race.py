"""Asking one solver, or several at once."""

from collections.abc import Sequence
from threading import Event

from qcompile_backends.solver import Solver
from qcompile_backends.verdict import Reply, Verdict

# When nobody decides, the verdict that best tells the caller what to change is reported.
_PRECEDENCE = [Verdict.TIMEOUT, Verdict.MEMOUT, Verdict.UNKNOWN, Verdict.ERROR, Verdict.UNSUPPORTED]


def ask(
    solvers: Sequence[Solver],
    script: str,
    *,
    timeout: float,
    memory_mb: int = 2048,
    model: bool = True,
    cpu_seconds: float | None = None,
    cancel: Event | None = None,
) -> Reply:
    """The first `sat` or `unsat` on a whole SMT-LIB script; the other solvers are then killed.

    With `model`, `sat` comes with a value for every declared Real, Int and Bool constant.
    `timeout` is wall time. `cpu_seconds` limits the CPU time of each solver, which load hardly changes.
    Another thread may set `cancel` to stop the solvers. It is set when the race is over.
    """
    from concurrent.futures import ThreadPoolExecutor, as_completed

    from qcompile_backends.consult import consult
    from qcompile_backends.process import Limits
    from qcompile_backends.script import scan

    if not solvers:
        raise ValueError("ask needs at least one solver")
    scanned, limits, cancel = scan(script), Limits(max(timeout, 0), memory_mb, cpu_seconds), cancel or Event()

    def reply_of(solver: Solver) -> Reply:
        return consult(solver, scanned, limits, model=model, cancel=cancel)[0]

    # Even one solver gets a thread, where no KeyboardInterrupt can cut its clean-up short.
    with ThreadPoolExecutor(len(solvers)) as pool:
        try:
            futures = [pool.submit(reply_of, solver) for solver in solvers]
            for future in as_completed(futures):
                if future.result().verdict.decided:
                    return future.result()
        finally:
            cancel.set()
    replies = [future.result() for future in futures]
    best = min(replies, key=lambda reply: _PRECEDENCE.index(reply.verdict))
    if len(replies) == 1:
        return best
    return Reply(best.solver, best.verdict, detail="; ".join(f"{r.solver}: {r.detail}" for r in replies))
