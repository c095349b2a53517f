"""The same work for this checkout and for an earlier commit. Their optima must agree."""

from pathlib import Path

import gridmart
from benchmarks.bench import GERMANY, N1, PENALTIES, Bench

FIRST_RELEASE = "be534ef"


def _compare(bench: Bench, title: str, study: Path) -> None:
    both = bench, bench.at(FIRST_RELEASE)
    now, then = (each.fresh("run", study) for each in both)
    solving, solving_then = (each.solve_seconds for each in both)
    # Later stages go on from one of several equal optima.
    first = "select objective from mart.summary order by stage limit 1"
    gap = abs(both[0].rows(first)[0][0] / both[1].rows(first)[0][0] - 1)
    print(
        f"{title}\n  solving: {solving:.3g} s,"
        f" {FIRST_RELEASE} {solving_then:.3g} s, ratio {solving_then / solving:.1f}\n"
        f"  whole process: {now.seconds:.1f} s and {now.peak_gb:.2f} GB, {FIRST_RELEASE} {then.seconds:.1f} s and"
        f" {then.peak_gb:.2f} GB, ratio {then.seconds / now.seconds:.1f}\n"
        f"  the first stage's optima differ by {gap:.0e}",
        flush=True,
    )
    if gap > 1e-6:
        raise SystemExit("The optima disagree.")


def germany_nodal_week(bench: Bench) -> None:
    _compare(bench, "DE_2020, a week, nodal", bench.study(GERMANY, 'market = "nodal"'))


def europe_week(bench: Bench) -> None:
    gridmart.synthetic_case(1663, 168, lines=3276, plants=5458, storages=953, links=100, out=bench.folder / "europe")
    study = bench.study(bench.folder / "europe", f'market = "fbmc"\n{PENALTIES}')
    _compare(bench, "1,663 nodes, a week, flow-based chain", study)


def pglib_6470(bench: Bench) -> None:
    _compare(bench, "PGLib 6470_rte, nodal N-1", bench.study("pglib/pglib_opf_case6470_rte.m", N1))


ALL = (germany_nodal_week, europe_week, pglib_6470)
