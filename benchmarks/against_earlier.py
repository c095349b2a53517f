"""Small work for this checkout and for an earlier commit, which is nearly all fixed cost."""

import sys
from statistics import median

from benchmarks.bench import EXAMPLES, Bench
from benchmarks.measure import measure

SECOND_RELEASE = "fff556c"
REPEATS = 3
_NOTEBOOK = """import sys, time, gridmart
for number in range(6):
    started = time.perf_counter()
    keys = {"market": "nodal", "costs": {"lost_load": 1000 + number}}
    gridmart.run({"dataset": {"path": sys.argv[1]}, "scenario": {f"s{number}": keys}}, db=sys.argv[2])
    print(time.perf_counter() - started)"""


def _say(title: str, now: float, then: float) -> None:
    print(f"{title}: {now:.2f} s, {SECOND_RELEASE} {then:.2f} s, ratio {then / now:.1f}", flush=True)


def three_nodes(bench: Bench) -> None:
    """Medians of runs that take turns. The first of each also fills the caches."""
    both = bench, bench.at(SECOND_RELEASE)
    for title, chosen in (("one scenario", ["--scenario", "nodal"]), ("five scenarios", [])):
        runs = [
            [each.fresh("run", EXAMPLES / "three_node.toml", *chosen).seconds for each in both] for _ in range(REPEATS)
        ]
        _say(f"Three nodes, {title}", *map(median, zip(*runs, strict=True)))
    case = EXAMPLES / "cases" / "three_node"
    outputs = [measure(sys.executable, "-c", _NOTEBOOK, case, each.db, code=each.code).output for each in both]
    _say("A further scenario in a running program", *(median(map(float, each.split()[1:])) for each in outputs))


ALL = (three_nodes,)
