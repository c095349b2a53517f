"""Work that only gridmart is timed on."""

import re
import sys
import time

import gridmart
from benchmarks.bench import EXAMPLES, GERMANY, NREL, PENALTIES, RTS, Bench, say
from benchmarks.measure import measure

N1 = 'market = "nodal"\ngrid.security = "n-1"'


def demo(bench: Bench) -> None:
    say("demo", bench.fresh("demo", bench.folder / "demo"))
    say("--help", measure(sys.executable, "-m", "gridmart", "--help"))
    say("a small query", bench.command("sql", "from mart.summary"))


def nrel_designs(bench: Bench) -> None:
    scenarios = """[scenario]
        uniform.market = "uniform"
        ntc = { market = "ntc", ntc = { source = "fixed", capacity_mw = 500 } }
        fbmc = { market = "fbmc", fbmc.min_ram = [0.2, 0.7] }
        nodal.market = "nodal" """
    bench.run("NREL-118, a week, five designs", bench.study(NREL, PENALTIES, scenarios))


def nrel_sweep(bench: Bench) -> None:
    sweep = """market = "fbmc"
        fbmc.gsk = ["flat", "capacity", "dispatch", "headroom"]
        fbmc.min_ram = [0.2, 0.45, 0.7]
        sweep.fbmc.cnes = ["cross_border", "threshold"]"""
    bench.run("NREL-118, a week, 24 flow-based scenarios", bench.study(NREL, PENALTIES + sweep))


def germany_week(bench: Bench) -> None:
    for title, keys in (
        ("nodal", 'market = "nodal"'),
        ("NTC market and redispatch", 'market = "ntc"'),
        ("nodal N-1", N1),
    ):
        bench.run(f"DE_2020, a week, {title}", bench.study(GERMANY, keys))


def pglib_n1(bench: Bench) -> None:
    for name in ("2869_pegase", "6470_rte"):
        bench.run(f"PGLib {name}, nodal N-1", bench.study(f"pglib/pglib_opf_case{name}.m", N1))


def essential_cnecs(bench: Bench) -> None:
    bench.fresh("load", bench.data / "pglib/pglib_opf_case118_ieee.m")
    for conditional in (True, False):
        gridmart.essential_cnecs(db=bench.db, impact=0.9)  # so that imports are not timed
        started = time.perf_counter()
        counts = gridmart.essential_cnecs(db=bench.db, conditional=conditional).attrs["counts"]
        print(f"PGLib 118, essential CNECs, {conditional=}: {time.perf_counter() - started:.1f} s; {counts}")


def europe_week(bench: Bench) -> None:
    gridmart.synthetic_case(1663, 168, lines=3276, plants=5458, storages=953, links=100, out=bench.folder / "europe")
    bench.run(
        "1,663 nodes, a week, flow-based chain", bench.study(bench.folder / "europe", f'market = "fbmc"\n{PENALTIES}')
    )


def horizon(bench: Bench) -> None:
    """Also the queries and the report, on the year that this leaves."""
    for hours in (876, 8760):
        gridmart.synthetic_case(hours=hours, out=(case := bench.folder / f"{hours}"))
        say(f"100 nodes, {hours:,} hours, loading", bench.fresh("load", case))
        bench.run(
            f"100 nodes, {hours:,} hours, flow-based chain",
            bench.study(case, f'market = "fbmc"\n{PENALTIES}', "[scenario.fbmc20]"),
        )
    bench.command(
        "run",
        bench.study(case, f'market = "nodal"\n{PENALTIES}', '[scenario.nodal]\n[scenario.fbmc20]\nmarket = "fbmc"'),
    )
    cookbook = (EXAMPLES.parent / "docs" / "cookbook.md").read_text(encoding="utf-8")
    seconds = []
    for query in ("from mart.summary", *re.findall(r"```sql\n(.*?)```", cookbook, re.DOTALL)):
        started = time.perf_counter()
        bench.rows(query)
        seconds.append(f"{time.perf_counter() - started:.2f}")
    print(f"a year of two scenarios, the summary and each query of the cookbook: {', '.join(seconds)} s")
    done = bench.command("report", "--out", page := bench.folder / "report.html")
    say("its report", done, f"{page.stat().st_size / 1e6:.1f} MB")


def rts_load(bench: Bench) -> None:
    say("RTS-GMLC, loading the year", bench.fresh("load", bench.data / RTS))


def rts_commitment_week(bench: Bench) -> None:
    keys = """market = "ntc"
        ntc = { source = "fixed", capacity_mw = 500 }
        start = 2020-07-01T00:00:00
        end = 2020-07-08T00:00:00
        commitment = { mode = "integer", gap = 0.01 }
        horizon = { mode = "rolling", look_ahead_hours = 12 }"""
    done = bench.fresh("run", bench.study(RTS, keys))
    say(
        "RTS-GMLC, a week of rolling commitment, NTC market and redispatch",
        done,
        f"largest gap {bench.rows('select max(mip_gap) from mart.summary')[0][0]:.4f}",
    )


def wind_samples(bench: Bench) -> None:
    say("rts24, 1,000 wind samples", bench.fresh("run", EXAMPLES / "rts24.toml", "--scenario", "wind_samples"))


ALL = (
    demo,
    nrel_designs,
    nrel_sweep,
    germany_week,
    pglib_n1,
    essential_cnecs,
    europe_week,
    horizon,
    rts_load,
    rts_commitment_week,
    wind_samples,
)
