"""PSS/E files of our own, in each version, against hand calculations."""

import math

import pytest

from gridmart.errors import InputError
from tests.helpers import market, near, read, scenario, staging

pytest.importorskip("pypowsybl")
VERSIONS = (32, 33, 34, 35)
LATER_SECTIONS = (
    "area twotermdc vscdc impcor ntermdc msline zone iatrans owner facts swshunt gne indmach substation".split()  # noqa: SIM905
)


def branch(version, ends, reactance_pu, ratings=(500, 0, 0), circuit="1"):
    rates = [*ratings, *[0] * 9 * (version >= 34)]
    return ",".join(
        map(str, [*ends, f"'{circuit}'", 0, reactance_pu, 0, *["''"] * (version >= 34), *rates, 0, 0, 0, 0, 1])
    )


def raw(folder, version, **sections):
    """A triangle: 300 MW flow from bus 1 to bus 3, two thirds of them directly."""
    machine = f"1,'1',300,0,99,-99,1,0,{'0,' * (version == 35)}600,0,0.2,0,0,1,1,100,500,0"
    sections = {
        "bus": [f"{bus},'B{bus}',400,{3 if bus == 1 else 1},1,1,1,1,0" for bus in (1, 2, 3)],
        "load": ["3,'1',1,1,1,300,0,0,0,0,0,1,1"],
        "generator": [machine],
        "acline": [branch(version, ends, 0.01) for ends in ((1, 2), (1, 3), (2, 3))],
    } | sections
    order = ["system"] * (version == 35) + ["bus", "load", "fixshunt", "generator", "acline"]
    order += ["sysswd"] * (version >= 34) + ["transformer", *LATER_SECTIONS[: {32: 12, 33: 13}.get(version)]]
    lines = [f"0,100,{version},0,1,50 / own", "A title", "and another"]
    lines += [line for name in order for line in (*sections.get(name, ()), f"0 / end of {name}")]
    (folder / "grid.raw").write_text("\n".join([*lines, "Q\n"]))
    return folder / "grid.raw"


def flows(path):
    found = scenario(read(path), 'market = "given"')
    return dict(zip(found.system.lines.id, market(found, "").flow[0], strict=True))


def logged(path):
    with staging(path) as (con, _):
        return con.execute("select action, reason, item from staged.assembly_log").fetchall()


@pytest.mark.parametrize("version", VERSIONS)
def test_each_version_has_the_same_flows_and_emergency_ratings(tmp_path, version):
    ratings = {(1, 2): (500, 0, 0), (1, 3): (250, 280, 0), (2, 3): (250, 280, 310)}
    path = raw(tmp_path, version, acline=[branch(version, ends, 0.01, each) for ends, each in ratings.items()])
    assert flows(path) == pytest.approx({"L-1-2-1": 100, "L-1-3-1": 200, "L-2-3-1": 100})
    found = read(path).tables["lines"].sort("line").select("capacity_mw", "emergency_capacity_mw").rows()
    assert found == [pytest.approx(each) for each in ((500, None), (250, 280), (250, 310))]


@pytest.mark.parametrize("version", [34, 35])
@pytest.mark.parametrize(("status", "direct_mw"), [(1, 300 * 0.0101 / 0.0201), (0, 300)])
def test_a_switching_device_joins_its_buses_while_closed(tmp_path, version, status, direct_mw):
    lines = [branch(version, ends, 0.01) for ends in ((1, 2), (1, 3))]
    breaker = f"2,3,'1',0.0001,900,{'0,' * 11}{status},1,1,2,'COUPLER'"
    assert flows(raw(tmp_path, version, acline=lines, sysswd=[breaker]))["L-1-3-1"] == near(direct_mw)


def test_demand_is_all_that_draws_power_less_distributed_generation(tmp_path):
    loads = ["3,'1',1,1,1,200,0,40,0,30,0,1,1,0,50,0,1", '3,"2",1,1,1,9,0,0,0,0,0,1,1,0,70,0,0', "2,'1',0,1,1,99"]
    shunts = ["3,'1',1,6,50", "3,'2',0,80,0"]
    path = raw(tmp_path, 35, load=loads, fixshunt=shunts, indmach=["3,'1',1,1,2,1,1,1,1,1,20,400,2,5"])
    assert flows(path)["L-1-3-1"] == near((200 + 40 + 30 - 50 + 9 + 6 + 5) * 2 / 3)
    reasons = {reason for _, reason, _ in logged(path)}
    assert {"less the distributed generation behind it", "a shunt's conductance", "an induction machine"} <= reasons


def test_a_bus_out_of_service_takes_its_branches_and_loads_along(tmp_path):
    buses = [f"{bus},'B{bus}',400,{kind},1,1,1,1,0" for bus, kind in ((1, 3), (2, 4), (3, 1))]
    path = raw(tmp_path, 33, bus=buses, load=["3,'1',1,1,1,300", "2,'1',1,1,1,77"])
    assert flows(path) == pytest.approx({"L-1-3-1": 300}) and ("dropped", "out of service", "B2") in logged(path)


@pytest.mark.parametrize(("angle_deg", "factor"), [(-2, 1.5), (-1, 1.25), (12, 3.5)])
def test_a_correction_table_scales_a_phase_shifters_reactance(tmp_path, angle_deg, factor):
    shifter = ["1,2,0,'1',1,1,1,0,0,2,'PST',1", "0,0.02,100", f"1,0,{angle_deg},500,0,0,-3,0,15,-15,99,-99,33,1", "1,0"]
    lines = [branch(33, (1, 3), 0.02), branch(33, (2, 3), 0.01)]
    path = raw(tmp_path, 33, acline=lines, transformer=shifter, impcor=["1,-10,3.5,-2,1.5,0,1,2,1.5,10,3.5"])
    assert flows(path)["T-1-2-1"] == near((300 * 0.02 - 100 * math.radians(angle_deg)) / (0.02 * factor + 0.03))


def test_a_repeated_circuit_is_kept_and_what_is_not_modelled_is_named(tmp_path):
    lines = [branch(33, ends, 0.01) for ends in ((1, 2), (1, 3), (1, 3), (2, 3))]
    path = raw(tmp_path, 33, acline=lines, facts=["'UPFC',1,2,1,40"])
    assert sorted(flows(path).values()) == near([60, 60, 120, 120])
    assert ("dropped", "not modelled, so its two buses are not joined", "UPFC") in logged(path)


def test_other_versions_and_change_cases_are_refused(tmp_path):
    text = raw(tmp_path, 33).read_text()
    for head, message in (("0,100,30", "version 30"), ("1,100,33", "changes to another case")):
        (tmp_path / "grid.raw").write_text(text.replace("0,100,33", head))
        with pytest.raises(InputError, match=message):
            read(tmp_path / "grid.raw")
