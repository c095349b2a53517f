"""A line that is out of service, against the same grid without it."""

import polars as pl
import pytest

import gridmart
from gridmart.errors import InputError
from tests.helpers import column, near, random_case, rows, run, scenario, two_nodes

DESIGNS = {
    "nodal": 'market = "nodal"\ngrid = { security = "n-1", losses = true }',
    "fbmc": 'market = "fbmc"\ngrid.redispatch_security = "n-1"\nfbmc.decompose = true',
    "hybrid": 'market = "hybrid"\nhybrid.nodal_zones = ["Z0"]\ngrid.security = "n-1"\nntc.source = "grid"',
    "curative": 'market = "uniform"\ngrid = { security = "curative", emergency_factor = 1.4 }\n'
    "curative.technologies.thermal = 0.1",
}


def outages(*spans):
    return "line,start,end\n" + "\n".join(f"{line},2024-01-01T{start},2024-01-01T{end}" for line, start, end in spans)


@pytest.mark.parametrize("design", DESIGNS)
def test_each_window_equals_the_grid_without_its_lines(db, design):
    frames = random_case(5, nodes=10, steps=6, shifter=True)
    frames["contingencies"] = pl.DataFrame({"contingency": "tower", "line": ["l1", "l7"]})
    frames["line_outages"] = pl.read_csv(outages(("l1", "02:00", "06:00"), ("l12", "04:00", "05:00")).encode())
    keys, off = f"window_hours = 2\n{DESIGNS[design]}\n", "[scenario.{0}]\nchanges.remove_lines = {1}\nsteps = {2}\n"
    run(db, frames, f"[scenario.timed]\n{keys}")
    removed = (("a", [], [0, 2]), ("b", ["l1"], [2, 4]), ("c", ["l1", "l12"], [4, 6]))
    del frames["line_outages"]
    run(db, frames, '[study]\nname = "removed"\n' + "".join(off.format(*each) + keys for each in removed))

    flows = (
        "select flow_mw from mart.line_flows where in_service and (scenario = 'timed') = ? order by stage, time, line"
    )
    assert column(db, flows, True) == near(column(db, flows, False), abs=1e-3)
    out = "select line, count(*), max(abs(flow_mw)) from mart.line_flows where is_final and not in_service group by 1"
    assert sorted(rows(db, out)) == [("l1", 4, 0), ("l12", 2, 0)]


def test_an_outage_that_is_short_or_would_split_the_grid_is_named():
    lines = "line,from_node,to_node,reactance_pu,capacity_mw\none,a,b,0.1,60\ntwo,a,b,0.1,60\nthree,a,b,0.1,60"
    spans = [(line, "00:00", "03:00") for line in ("one", "two", "three")]
    split = scenario(two_nodes((100,) * 4, lines=lines, line_outages=outages(*spans)), 'market = "nodal"').line_outages
    assert split.is_out.tolist() == [[False, True, True]] * 4 and split.notes[0].endswith("without them: one.")
    data = two_nodes((100,) * 4, lines=lines, line_outages=outages(("two", "01:00", "02:00")))
    (note,) = scenario(data, 'market = "nodal"').line_outages.notes
    assert note.endswith("a lower `window_hours` would see them: two.")
    assert scenario(data, 'market = "nodal"\nwindow_hours = 1').series(0, 4, False).line_is_out[:, 1].tolist() == [
        0,
        1,
        0,
        0,
    ]
    assert not scenario(data, 'market = "nodal"\nwindow_hours = 1\ngrid.line_outages = false').line_outages.is_out.any()


def test_an_outage_that_ends_before_it_starts_is_refused(db):
    with pytest.raises(InputError, match=r"line_outages.csv.*2.*end.*is not after start"):
        gridmart.load(two_nodes(line_outages=outages(("ab", "02:00", "01:00"))), db=db)
