"""Finding, measuring and killing all the processes of one run.

The guard runs this file as a script if the parent dies, so it imports nothing from its package.
"""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import psutil

MARK = "QCOMPILE_RUN"


class ProcessTree:
    """A run's process group, and whatever left it but has a parent in the run or its mark."""

    def __init__(self, group: int, mark: str, strangers: set[int]) -> None:
        self._group = group
        self._mark = mark
        self._strangers = strangers
        self._members: dict[int, psutil.Process] = {}

    def _refresh(self) -> None:
        running = set(psutil.pids())
        self._strangers &= running
        self._members = {pid: member for pid, member in self._members.items() if pid in running}
        for pid in sorted(running - self._strangers - self._members.keys() - {self._group}):
            with suppress(psutil.Error, OSError):
                self._classify(psutil.Process(pid))

    def _classify(self, process: psutil.Process) -> None:
        if os.getpgid(process.pid) == self._group or process.ppid() in self._members:
            self._members[process.pid] = process
        # The environment reads as empty during an exec, so an empty one is looked at again.
        elif environment := process.environ():
            if environment.get(MARK) == self._mark:
                self._members[process.pid] = process
            else:
                self._strangers.add(process.pid)

    def measure(self) -> tuple[int, dict[int, float]]:
        """The resident bytes of all members, and the CPU seconds of each with its finished children."""
        self._refresh()
        memory, cpu = 0, {}
        for pid, member in self._members.items():
            with suppress(psutil.Error):
                cpu[pid] = sum(member.cpu_times()[:4])
                memory += _own_share(member) if len(self._members) > 1 else member.memory_info().rss
        return memory, cpu

    def kill_members(self) -> None:
        """Members may fork while they are being killed, so this goes on until no new one appears."""
        killed: set[int] = set()
        while True:
            self._refresh()
            fresh = [member for pid, member in self._members.items() if pid not in killed]
            if not fresh:
                return
            for member in fresh:
                killed.add(member.pid)
                with suppress(psutil.Error):
                    member.kill()


def _own_share(process: psutil.Process) -> int:
    """Linux divides each shared page among its processes, at more cost than reading the resident size."""
    with suppress(AttributeError, psutil.AccessDenied):
        return process.memory_full_info().pss
    return process.memory_info().rss


if __name__ == "__main__":
    try:
        ProcessTree(os.getpgrp(), sys.argv[1], set()).kill_members()
        Path(sys.argv[1]).unlink(missing_ok=True)
    finally:
        os.killpg(0, signal.SIGKILL)
