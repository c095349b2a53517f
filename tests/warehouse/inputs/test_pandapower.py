"""pandapower's JSON, against pandapower's own DC load flow and DC optimal power flow. `make pandapower`."""

import json
import sys

import pytest

from gridmart.errors import InputError
from tests.helpers import main, market, near, read, rows, scenario

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")


def saved(net, folder):
    pp.to_json(net, str(folder / "grid.json"))
    return folder / "grid.json"


def own_network():
    """Every kind of element that the optimal power flow moves, and a line that binds."""
    net = pp.create_empty_network(sn_mva=50)
    a, b, c, twin = (pp.create_bus(net, 110, zone=zone) for zone in "NNSS")
    low = pp.create_bus(net, 20, zone="S")
    pp.create_switch(net, c, twin, "b")
    for start, end, amperes in ((a, b, 900), (b, c, 900), (a, twin, 150)):
        pp.create_line_from_parameters(net, start, end, 10, 0.1, 0.4, 0, amperes / 1000, max_loading_percent=90)
    pp.create_transformer(net, c, low, "63 MVA 110/20 kV", tap_pos=3, max_loading_percent=100)
    limits = {"min_p_mw": 0, "controllable": True}
    pp.create_poly_cost(net, pp.create_ext_grid(net, a, min_p_mw=0, max_p_mw=200), "ext_grid", 10)
    pp.create_poly_cost(net, pp.create_gen(net, c, 10, max_p_mw=80, **limits), "gen", 40, cp2_eur_per_mw2=0.1)
    pp.create_poly_cost(net, pp.create_sgen(net, low, 5, max_p_mw=12, **limits), "sgen", 25)
    pp.create_poly_cost(net, pp.create_load(net, b, 3, max_p_mw=9, **limits), "load", -70)
    pp.create_sgen(net, b, 7, scaling=0.5)
    pp.create_load(net, twin, 60)
    pp.create_load(net, low, 40, scaling=0.8)
    pp.create_load(net, low, 99, in_service=False)
    pp.create_shunt(net, b, 0, p_mw=2)
    return net


def with_dc_line():
    net = own_network()
    pp.create_dcline(net, 0, 2, 15, 2, 0.5, 1, 1, max_p_mw=20)
    return net


def with_steps():
    net = own_network()
    net.poly_cost = net.poly_cost[net.poly_cost.et.isin(["sgen", "ext_grid"])]
    net.load["controllable"] = False
    pp.create_pwl_cost(net, 0, "gen", [[0, 10, 30], [10, 80, 55]])
    return net


@pytest.mark.parametrize(
    "make", [own_network, with_dc_line, networks.example_multivoltage, networks.case89pegase, networks.mv_oberrhein]
)
def test_the_given_dispatch_has_pandapowers_flows(tmp_path, make):
    net = make()
    found = scenario(read(saved(net, tmp_path)), 'market = "given"')
    ours = dict(zip(found.system.lines.id, market(found, "").flow[0], strict=True))
    pp.rundcpp(net)
    theirs = {f"line {index}": mw for index, mw in net.res_line.p_from_mw.items()}
    theirs |= {f"trafo {index}": mw for index, mw in net.res_trafo.p_hv_mw.items()}
    theirs |= {f"trafo3w {index} hv": mw for index, mw in net.res_trafo3w.p_hv_mw.items()}
    assert len(theirs) > 3 and [ours.get(name, 0) for name in theirs] == near(list(theirs.values()))


@pytest.mark.parametrize("make", [own_network, with_steps, networks.case30, networks.case118])
def test_the_nodal_market_has_pandapowers_optimum(tmp_path, make):
    net = make()
    ours = market(saved(net, tmp_path), 'market = "nodal"')
    pp.rundcopp(net)
    assert ours.objective == pytest.approx(net.res_cost, rel=1e-6)


def test_init_writes_a_study_that_runs(tmp_path, db, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main("init", saved(own_network(), tmp_path)) == main("run", "study.toml", "--db", db) == 0
    loading = "select max(abs(flow_mw) / rating_mw) from mart.line_flows where scenario = ? and stage = 'market'"
    assert rows(db, loading, "nodal") == near([[1]]) and rows(db, loading, "given")[0][0] > 1.2


def test_the_order_of_its_keys_does_not_matter(tmp_path):
    path = saved(own_network(), tmp_path)
    path.write_text(json.dumps(dict(reversed(json.loads(path.read_text()).items()))))
    assert len(read(path).tables["lines"]) == 4


def test_a_damaged_file_and_a_missing_extra_are_explained(tmp_path, monkeypatch):
    path = saved(own_network(), tmp_path)
    path.write_text(path.read_text()[:5000])
    with pytest.raises(InputError, match=r"^grid\.json: pandapower cannot read it"):
        read(path)
    monkeypatch.setitem(sys.modules, "pandapower", None)
    with pytest.raises(InputError, match=r"needs pandapower.*\[pandapower\].*to_mpc"):
        read(path)
