"""corpus/swap_policy.qw as a decision process in PRISM's language, which has no arrays."""

from __future__ import annotations

from fractions import Fraction

from scripts.benchmark.measuring import ROOT
from scripts.benchmark.workloads import Workload

FAMILY = "swap_policy"
FORMULA = 'Rmin=? [F "joined"]'
# By the number of nodes. Storm's exact engine must give the same.
LEAST_TIMES = {
    5: Fraction(1172382133473800, 43779172787579),
    6: Fraction(
        9668671672410692424914988161825093781316888884, 170090646977287762505338311010275210796474997
    ),
}


def workload(nodes: int) -> Workload:
    options = {"cost": "ticks", "choices": "min"}
    return Workload(FAMILY, ROOT / "corpus" / f"{FAMILY}.qw", options, nodes, {"N": nodes})


def prism(nodes: int) -> str:
    """One step for the ageing of all links, and one for each draw and each choice."""
    links, inner = range(nodes - 1), range(1, nodes - 1)
    last, commands = len(links) + 2 * len(inner), []

    def add(step: int, guard: str, *updates: list[str]) -> None:
        onwards = f"(step'={0 if step == last else step + 1})"
        ways = [" & ".join([*own, onwards]) for own in updates]
        commands.append(
            f"[] step={step} & {guard} -> " + " + ".join(f"1/{len(ways)} : {w}" for w in ways) + ";"
        )

    ageing = (f"(to{i}'=age{i}>=CUT?0:to{i}) & (age{i}'=age{i}>=CUT|to{i}=0?0:age{i}+1)" for i in links)
    add(0, f"to0!={nodes - 1}", list(ageing))
    for i in links:
        free = " & ".join([f"to{i}=0", *(f"to{k}!={i + 1}" for k in range(i))])
        add(1 + i, free, [f"(to{i}'={i + 1})"], [])
        add(1 + i, f"!({free})", [])
    for j in inner:
        can, step = f"to{j}>0 & ({' | '.join(f'to{i}={j}' for i in range(j))})", len(links) + j
        add(step, can, [f"(sw{j}'=true)"])
        add(step, "true", [])
        joined = [
            f"(to{i}'=to{i}={j}?to{j}:to{i}) & (age{i}'=to{i}={j}?max(age{i},age{j}):age{i})"
            for i in range(j)
        ]
        lost = [f"(to{i}'=to{i}={j}?0:to{i}) & (age{i}'=to{i}={j}?0:age{i})" for i in range(j)]
        spent = f"(to{j}'=0) & (age{j}'=0) & (sw{j}'=false)"
        add(step + len(inner), f"sw{j}", [*joined, spent], [*lost, spent])
        add(step + len(inner), f"!sw{j}", [])
    return "\n".join(
        [
            *("mdp", "const int CUT;", "module repeater", f"step : [0..{last}];"),
            *(f"to{i} : [0..{nodes - 1}]; age{i} : [0..CUT];" for i in links),
            *(f"sw{j} : bool;" for j in inner),
            *commands,
            f"[] step=0 & to0={nodes - 1} -> true;",
            "endmodule",
            f'label "joined" = step=0 & to0={nodes - 1};',
            "rewards step=0 : 1; endrewards",
        ]
    )
