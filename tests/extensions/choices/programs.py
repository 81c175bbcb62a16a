"""Small programs, each of which sets a trap for a chooser."""

HIDDEN = "q := |0>; q *= X_ERROR(1/4); choose { skip; } or { q *= X; } x := meas q;"
FORGOTTEN = (
    "q := |0>; c := coin(1/4); if c { q *= X; } c := false; choose { skip; } or { q *= X; } x := meas q;"
)
_PAIR = "q := |+>; r := |0>; q, r *= CNOT;"
ERASED = f"{_PAIR} q := |0>; choose {{ skip; }} or {{ r *= X; }} x := meas r;"
UNREAD = f"{_PAIR} y := meas q; choose {{ skip; }} or {{ r *= X; }} x := meas r;"
DAWDLE = "stop := false; x := false; while not stop { choose { skip; } or { stop := true; x := coin(); } }"
PAYING = DAWDLE.replace("skip", "tick 1").replace("stop := true;", "stop := true; tick 2;")
IDLING = DAWDLE.replace("stop := true;", "stop := true; tick 2;")
STEER = "qubit q; x := true; while x { tick 1; choose { q *= H; } or { q *= X; } x := meas q; }"
LINKS = "while n > 0 { tick 1; choose { ok := coin(1/2); } or { ok := coin(1/3); } if ok { n := n - 1; } }"
BIASED = "param p in [0, 1/3]; x := false; while not x { choose { x := coin(p); } or { x := coin(p/2); } }"
BLIND = """gate Start = [[sqrt(15), -1], [1, sqrt(15)]] / 4; gate Step = [[7, -sqrt(15)], [sqrt(15), 7]] / 8;
q := |0>; q *= Start; found := false;
while not found { tick 1; choose { q *= Step; } or { found := meas q; q := |0>; q *= Start; } }"""
COUNTING = "i := 0; x := true; while x { i := i + 1; choose { x := coin(1/2); } or { x := coin(2/3); } }"
