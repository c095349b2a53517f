"""Work that only gridmart is timed on."""

import re
import sys
import time
from itertools import permutations

import numpy as np
import polars as pl

import gridmart
from benchmarks.bench import EXAMPLES, GERMANY, N1, NREL, PENALTIES, RTS, Bench, say
from benchmarks.measure import measure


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
        ("NTC market and redispatch", 'market = "ntc"'),
        ("nodal N-1", N1),
    ):
        bench.run(f"DE_2020, a week, {title}", bench.study(GERMANY, keys))


def germany_allocations(bench: Bench) -> None:
    pairs = [pair for zone in ("FR", "NL", "AT", "PL", "CH", "CZ") for pair in (("DE", zone), (zone, "DE"))]
    rows = "".join(f"{start},{end},3000\n" for start, end in pairs)
    (bench.folder / "long_term_allocations.csv").write_text(f"from_zone,to_zone,capacity_mw\n{rows}")
    study = bench.study(GERMANY, 'market = "fbmc"', "[scenario.plain]\n[scenario.long_term]\nfbmc.long_term = true")
    study.write_text(study.read_text().replace("[defaults]", 'add = ["long_term_allocations.csv"]\n[defaults]'))
    bench.fresh("run", study)
    seconds = dict(bench.rows("select scenario, solve_seconds from mart.summary where stage = 'market'"))
    print(
        f"DE_2020, a week's market: {seconds['plain']:.2f} s, with long-term allocations {seconds['long_term']:.2f} s,"
        f" ratio {seconds['long_term'] / seconds['plain']:.1f}"
    )


def pglib_2869(bench: Bench) -> None:
    bench.run("PGLib 2869_pegase, nodal N-1", bench.study("pglib/pglib_opf_case2869_pegase.m", N1))


def essential_cnecs(bench: Bench) -> None:
    bench.fresh("load", bench.data / "pglib/pglib_opf_case118_ieee.m")
    for conditional in (True, False):
        gridmart.essential_cnecs(db=bench.db, impact=0.9)  # so that imports are not timed
        started = time.perf_counter()
        counts = gridmart.essential_cnecs(db=bench.db, conditional=conditional).attrs["counts"]
        print(f"PGLib 118, essential CNECs, {conditional=}: {time.perf_counter() - started:.1f} s; {counts}")


def timed_tables(bench: Bench) -> None:
    """A given domain of 200 rows and an NTC for each pair of 8 zones, all by the hour."""
    rng, zones = np.random.default_rng(0), [f"Z{number}" for number in range(8)]
    for hours in (876, 8760):
        (case := bench.folder / f"{hours}").mkdir()
        times = pl.select(time=pl.datetime(2024, 1, 1) + pl.duration(hours=pl.int_range(hours)))
        borders = pl.DataFrame(list(permutations(zones, 2)), ["from_zone", "to_zone"], orient="row")
        rows = times.join(pl.DataFrame({"cnec": [f"c{number}" for number in range(200)]}), how="cross")
        ptdfs, ntc = rows.join(pl.DataFrame({"hub": zones[:6]}), how="cross"), times.join(borders, how="cross")
        tables = {
            "nodes": pl.DataFrame({"node": zones, "zone": zones}),
            "plants": pl.DataFrame(
                {"plant": zones, "node": zones, "capacity_mw": 9000, "marginal_cost": range(10, 90, 10)}
            ),
            "demand": times.with_columns(**{zone: rng.uniform(2000, 6000, hours) for zone in zones}),
            "ntc": ntc.with_columns(capacity_mw=rng.uniform(0, 500, len(ntc))),
            "domain_rows": rows.with_columns(line="cnec", ram_mw=rng.uniform(200, 1500, len(rows))),
            "domain_ptdfs": ptdfs.with_columns(ptdf=rng.uniform(-0.2, 0.2, len(ptdfs))),
        }
        for name, table in tables.items():
            table.write_parquet(case / f"{name}.parquet")
        bench.run(
            f"{hours:,} hours of domain and NTCs",
            bench.study(case, 'market = "fbmc"\nfbmc.domain = "given"'),
        )


def horizon(bench: Bench) -> None:
    for hours in (876, 8760):
        gridmart.synthetic_case(hours=hours, out=(case := bench.folder / f"{hours}"))
        bench.run(
            f"100 nodes, {hours:,} hours, flow-based chain",
            bench.study(case, f'market = "fbmc"\n{PENALTIES}', "[scenario.fbmc20]"),
        )


def year_of_answers(bench: Bench) -> None:
    gridmart.synthetic_case(hours=8760, out=(case := bench.folder / "year"))
    bench.fresh(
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
    germany_allocations,
    pglib_2869,
    essential_cnecs,
    timed_tables,
    horizon,
    year_of_answers,
    rts_load,
    rts_commitment_week,
    wind_samples,
)
