"""A core for each run. Only Linux lets a process be bound to one."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from threading import Lock

_CORES = Path("/sys/devices/system/cpu")
_held: set[int] = set()
_choosing = Lock()


def _hardware_threads() -> list[list[int]]:
    """Those that this process may use, grouped by physical core."""
    groups: dict[str, list[int]] = {}
    for number in sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []:
        siblings = str(number)
        with suppress(OSError):
            siblings = (_CORES / f"cpu{number}/topology/thread_siblings_list").read_text()
        groups.setdefault(siblings, []).append(number)
    return list(groups.values())


def usable_cores() -> int:
    return len(_hardware_threads()) or os.cpu_count() or 1


@contextmanager
def own_core() -> Iterator[int | None]:
    """None if this process's other runs hold them all. A core that no other batch holds comes first."""
    groups = _hardware_threads()
    ranked = sorted((rank, number) for group in groups for rank, number in enumerate(group))
    with ExitStack() as claims:
        with _choosing:
            free = [number for _, number in ranked if number not in _held]
            core = next((number for number in free if _claim(number, claims)), free[-1] if free else None)
            if core is not None:
                _held.add(core)
                claims.callback(_held.remove, core)
        yield core


def _claim(core: int, claims: ExitStack) -> bool:
    """An advisory lock on the core's own folder, which a cluster's other workers see, and no crash leaves."""
    try:
        folder = os.open(_CORES / f"cpu{core}", os.O_RDONLY)
        claims.callback(os.close, folder)
        fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
