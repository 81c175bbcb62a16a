"""Programs damaged at random, token by token."""

import random
import re

SEEDS = [
    """OPENQASM 3; include "stdgates.inc"; const int n = 2; input uint[2] k; output bit[n] c; qubit[3] q;
    gate g(a) r, s { ctrl @ rx(a / 2) r, s; inv @ pow(2) @ t r; gphase(a); } let r = q[0:1] ++ q[{2}];
    for int i in [0:n] { g(pi / 4 * i) q[0], r[-1]; } c = measure q[0:1]; rz(arccos(3 / 5)) q[k % 3];""",
    """qubit[2] q; bit[2] c; int[4] m = -3; extern e(bit[2]) -> int; array[float, 2] w = {0.5, 1e-3};
    def f(qubit a, int[4] v) -> bit { h a; if (v < 0) { return measure a; } return 1; }
    while (!f(q[0], m) && m != 2) { m += 1; if (c[0]) break; else continue; } int z = e(c);
    switch (m) { case 1, 2 { end; } default { ry(w[1] ** 2) q; } } reset q; barrier q; m = m << 1 | 3 / 2;""",
    """angle[4] a = pi / 2; float x = sqrt(2); uint[3] u = 5; bit[3] b = "101"; duration d = 2ns;
    complex z = 1im;    def s(mutable array[int, #dim=1] v) { v[0] = sizeof(v); } array[int, 2, 2] w; s(w[1]);
    a[0] = measure $0; a <<= 1; p(a * 2 + x) $1; box { delay[d] $0; }
    for bit k in b { u[1] = k ^ popcount(b); }
    x = floor(x) + mod(u, 2); b = rotl(b, u); if (bool(a) || x > 1) { U(x, 0, float(u)) $0; }""",
    """OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; creg c[2]; opaque o(t) a;
    gate k(t) a, b { cu1(t^2) a, b; }
    h q; cx q[0], q[1]; k(-pi/2) q[0], q[1]; u3(0.1, 2*pi/3, 1e-3) q[1]; measure q -> c;
    if (c == 3) x q[0];""",
]
_TOKEN = re.compile(r'"[^"]*"|\de-\d+|[$#]?[\w.]+|[-+*<>=!&|]{1,3}|\S')
_WORDS = sorted({word for text in SEEDS for word in _TOKEN.findall(text)})
_VALUES = [
    "0",
    "-1",
    "1e308",
    "1e-320",
    "2**70",
    "9**9**9",
    "10**5000",
    "1/0",
    "0.5",
    "true",
    '"1"',
    "pi",
    "2ns",
]


def _kind(word):
    if word[0].isdigit() or (word.isidentifier() and len(word) < 3 and word not in ("if", "in")):
        return "value"
    if word in ("int", "uint", "bit", "bool", "float", "angle", "complex", "duration", "qubit"):
        return "type"
    return "operator" if word[0] in "-+*/%<>&|^!" or word == "==" else word[0].isalpha()


def mutant(seed):
    """Most changes keep a token's kind, so that the text gets past the parser."""
    rng = random.Random(seed)
    words = _TOKEN.findall(rng.choice(SEEDS))
    for _ in range(rng.choice([1, 1, 2, 3])):
        spots = [k for k, word in enumerate(words) if _kind(word) or rng.random() < 0.1]
        spot = rng.choice(spots)
        kind, chance = _kind(words[spot]), rng.random()
        if chance < 0.08:
            words[spot] = rng.choice([" ", *_WORDS])
        elif kind == "value" and chance < 0.45:
            words[spot] = rng.choice(_VALUES)
        else:
            words[spot] = rng.choice([word for word in words if _kind(word) == kind])
    return " ".join(words)
