"""The families, and which of their formulas make the default set.

docs/benchmarking.md has the command that measures how well the sizes separate solvers.
"""

from qcompile.generate.families import loops, noisy, protocols, walks
from qcompile.generate.families.family import Family
from qcompile.search.smt.formulas import Encoding

FORALL, EXISTS, VERIFY, PAPER = map(Encoding, ("forall", "exists", "verify", "paper"))
PLAIN_FORALL, PLAIN_EXISTS = (Encoding(name, plain=True) for name in ("forall", "exists"))

_DEFAULT = {
    "circuits": Family(
        "an upper bound on the rounds of a seeded random protocol on a qubit",
        "stages",
        protocols.circuits,
        {PLAIN_FORALL: (2, 3, 4, 5, 6)},
        seeds=33,
    ),
    "outcomes": Family(
        "an upper bound on the chance of a reading after a seeded random protocol",
        "stages",
        protocols.outcomes,
        {PLAIN_FORALL: (2, 3, 4, 5, 6)},
        seeds=31,
    ),
    "lower_bounds": Family(
        "a lower bound on the rounds of a seeded random protocol on a qubit",
        "stages",
        protocols.lower_bounds,
        {PLAIN_FORALL: (2, 3, 4, 5), PLAIN_EXISTS: (2,)},
        seeds=38,
    ),
    "termination": Family(
        "whether a seeded random walk with stages ends almost surely",
        "stages",
        protocols.termination,
        {FORALL: (1, 2), PLAIN_EXISTS: (1, 2)},
        seeds=20,
    ),
    "runtime": Family(
        "whether a seeded random walk that a qubit steers has a finite mean time",
        "stages",
        protocols.runtime,
        {PLAIN_FORALL: (1, 2)},
        seeds=70,
    ),
    "adversary": Family(
        "the rounds of a seeded random protocol on a qubit, whatever gates a chooser picks",
        "stages",
        protocols.adversary,
        {FORALL: (1, 2), EXISTS: (1, 2)},
        seeds=34,
    ),
    "links": Family(
        "the cost of n messages, whatever links a chooser picks",
        "stages",
        protocols.links,
        {FORALL: (1, 2)},
        seeds=14,
    ),
    "labels": Family(
        "a short seeded random loop, in the paper's own formula",
        "statements in the loop",
        protocols.labels,
        {PAPER: (2, 3, 4, 5)},
        seeds=38,
    ),
    "rates": Family(
        "rates under which a seeded random protocol is quick and good at all noise",
        "stages",
        protocols.rates,
        {FORALL: (2, 3), EXISTS: (2, 3)},
        seeds=36,
    ),
    "retries": Family(
        "a number of retries under which a seeded random protocol is quick and good",
        "the most retries",
        protocols.retries,
        {FORALL: (2, 3)},
        seeds=18,
    ),
    "guarantees": Family(
        "a lower bound on the chance that a seeded random protocol ends well",
        "stages",
        protocols.guarantees,
        {PLAIN_FORALL: (2, 3, 4, 5), PLAIN_EXISTS: (3,)},
        seeds=56,
    ),
}
DEFAULT_FAMILIES = tuple(_DEFAULT)

FAMILIES = _DEFAULT | {
    "coin_moments": Family(
        "a moment of the tosses until a quantum coin shows 0",
        "the moment",
        loops.coin_moments,
        {FORALL: (1, 6), PLAIN_FORALL: (1, 2, 3, 6), PAPER: (1, 2)},
    ),
    "rotation": Family(
        "turn a qubit by pi/size until it is seen at 0",
        "the angle's divisor",
        loops.rotation,
        {FORALL: (3, *range(11, 41)), PLAIN_EXISTS: (2, *range(5, 31)), VERIFY: range(7, 33), PAPER: (2, 3)},
    ),
    "streak": Family(
        "wait for a run of ones from a quantum coin",
        "its length",
        loops.streak,
        {
            PLAIN_EXISTS: (8, 24, 32, 40, 48, 64, 80, 96, 128),
            FORALL: (128, 192, 256),
            PLAIN_FORALL: (2, 3),
            PAPER: (2,),
        },
    ),
    "walk": Family(
        "a Hadamard walk on a cycle, until it is seen at 0",
        "position qubits",
        loops.walk,
        {FORALL: (1, 4, 5), PLAIN_EXISTS: (3, 4, 5), PLAIN_FORALL: (2,)},
    ),
    "ruin": Family(
        "gambler's ruin with a quantum coin that is never reset",
        "the stake",
        loops.ruin,
        {
            FORALL: (4, 5, 6, 7, 8, 10, 12, 14, 16, 20),
            VERIFY: (4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 32, 40),
            PLAIN_EXISTS: (2, 3, 4),
        },
    ),
    "rus_chain": Family(
        "a repeat-until-success gate on each of some entangled qubits",
        "qubits",
        loops.rus_chain,
        {FORALL: (1, 64), PLAIN_EXISTS: (8,), PAPER: (1,)},
    ),
    "weak_grover": Family(
        "Grover search, stopped by a weak measurement",
        "searched qubits",
        loops.weak_grover,
        {PLAIN_FORALL: (2, 3, 4, 5, 8), PLAIN_EXISTS: (2, 3, 4, 5, 8), VERIFY: (8,)},
    ),
    "distillation": Family(
        "the error left by pumping a qubit with noisy copies",
        "checks in a row",
        loops.distillation,
        {
            PLAIN_FORALL: (1, 4, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64),
            PLAIN_EXISTS: (24, 32, 48, 64),
            FORALL: (64,),
        },
    ),
    "counters": Family(
        "nested loops that a quantum coin counts down",
        "the depth",
        loops.counters,
        {FORALL: (3,), PLAIN_FORALL: (1, 2, 3), PLAIN_EXISTS: (3,), PAPER: (1,)},
    ),
    "bb84": Family(
        "a moment of the errors that a spy causes in a key of any length",
        "the moment",
        loops.bb84,
        {PLAIN_FORALL: (1, 2, 3, 4), FORALL: (4,)},
    ),
    "clifford_t": Family(
        "a loop over a seeded random Clifford+T circuit",
        "T gates",
        loops.clifford_t,
        {FORALL: (2, 3, 4, 5), VERIFY: (8, 12, 16, 20, 24)},
        seeds=20,
    ),
    "thresholds": Family(
        "the error or cost of a seeded random check-and-retry protocol, at every noise rate",
        "parameters",
        noisy.thresholds,
        {FORALL: (2, 3, 4), PLAIN_EXISTS: (1,), EXISTS: (2, 3), VERIFY: (3, 4)},
        seeds=20,
    ),
    "purification": Family(
        "the pairs spent on entanglement pumping, at every noise rate",
        "rounds in a row",
        noisy.purification,
        {FORALL: (2, 4, 5, 6, 8), EXISTS: (6, 8, 10), VERIFY: (6, 8, 10, 12), PLAIN_FORALL: (1,)},
    ),
    "repetition": Family(
        "the error of a majority vote, at every noise rate",
        "faults corrected",
        noisy.repetition,
        {FORALL: (2, 8, 12), EXISTS: (8, 12)},
    ),
    "noisy_loop": Family(
        "a loop over a seeded random circuit with channels",
        "qubits",
        noisy.noisy_loop,
        {FORALL: (3,), EXISTS: (3,), PLAIN_EXISTS: (2, 3), VERIFY: (3,)},
        seeds=40,
    ),
    "maze": Family(
        "the steps through a seeded random maze, with a quantum coin at each fork",
        "rooms",
        walks.maze,
        {PLAIN_EXISTS: range(7, 17), FORALL: (48, 56, 64, 72)},
        seeds=18,
    ),
    "tallies": Family(
        "a mixed moment of seeded random tallies, for every number of rounds",
        "the moment",
        walks.tallies,
        {PLAIN_FORALL: (2,), PLAIN_EXISTS: (3,), FORALL: (3,)},
        seeds=8,
    ),
    "deadline": Family(
        "the rounds of a seeded random protocol in stages, for every deadline; the value is exponential",
        "stages",
        walks.deadline,
        {PLAIN_FORALL: (1, 2, 3, 4), FORALL: (3, 4), EXISTS: (4,)},
        seeds=5,
    ),
    "fading": Family(
        "what is read from noisy memory after any number of rounds; the value is exponential",
        "qubits",
        walks.fading,
        {PLAIN_FORALL: (1, 2), FORALL: (2,), EXISTS: (2,)},
        seeds=10,
    ),
}
