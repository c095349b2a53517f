"""The example notebook in a real kernel without ipywidgets, and the results object."""

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import gridmart
from gridmart.errors import InputError
from tests.helpers import EXAMPLES, near, one_node, run, two_nodes

NO_WIDGETS = "import sys\nsys.modules['ipywidgets'] = None"
MISTAKES = (
    'gridmart.sql("select prize from mart.prices")',
    'import duckdb\nown = duckdb.connect("gridmart.duckdb")\ngridmart.runs()',
)


@pytest.mark.outside
def test_the_tour_runs_and_everything_displays_as_itself(tmp_path):
    notebook = nbformat.read(EXAMPLES / "tour.ipynb", 4)
    mistakes = [nbformat.v4.new_code_cell(code, metadata={"tags": ["raises-exception"]}) for code in MISTAKES]
    notebook.cells = [nbformat.v4.new_code_cell(NO_WIDGETS), *notebook.cells, *mistakes]
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()

    def shown(code, kind):
        (cell,) = (cell for cell in notebook.cells if cell.cell_type == "code" and code in cell.source)
        return [output.data[kind] for output in cell.outputs if kind in output.get("data", ())]

    (bar,) = shown("gridmart.run(study)", "text/html")
    assert "<progress" in bar and "100%" in bar
    assert "total_cost" in shown("gridmart.results()", "text/html")[0]
    assert len(shown("plot.energy_balance", "application/vnd.plotly.v1+json")) == 1
    assert len(shown("gridmart.figures", "application/vnd.plotly.v1+json")) > 4
    assert "\n" in shown("gridmart.lineage", "text/plain")[0]
    assert shown("gridmart.dictionary", "text/markdown")[0].startswith("## ")
    assert shown("gridmart.report", "text/html")[0].startswith('<iframe srcdoc="&lt;!doctype html')
    mistyped, held = ("\n".join(cell.outputs[0].traceback) for cell in mistakes)
    assert '"price"' in mistyped and mistyped.count("\n") < 8 and "this very program or notebook" in held


def test_the_tables_of_a_storage_between_two_prices(db):
    plants = """plant,node,technology,capacity_mw,marginal_cost,storage_mwh,charge_mw
        base,n,coal,100,10,,
        peak,n,gas,100,90,,
        pump,n,battery,20,0,40,20"""
    run(db, one_node(plants, [50, 150]), '[scenario.s]\nmarket = "nodal"')
    results = gridmart.results(db=db)
    balance = results.energy_balance()["s"].droplevel("zone").to_dict()
    assert balance == pytest.approx({"battery": 20, "charging": -20, "coal": 170, "demand": -200, "gas": 30})
    assert results.capacity_factors()["capacity_factor"].tolist() == near([0.5, 0.85, 0.15])
    assert results.market_values().to_numpy() == near(np.outer([90, 9700 / 170, 90], [1, 1 / 50]))
    assert results.revenues()["margin"].tolist() == near([1600, 8000, 0])
    assert results.prices(start="2024-01-01 02:00+01:00").to_numpy().tolist() == [[90]]
    assert results.revenues(end="2024-01-01 01:00")["margin"].tolist() == near([-200, 0, 0])


def test_filters_choose_scenario_zone_and_stage_and_a_wrong_one_is_named(db):
    run(db, two_nodes(), '[scenario]\nn.market = "nodal"\nu.market = "uniform"')
    results = gridmart.results(db=db)
    assert results.flows(zone="B").columns.tolist() == [("n", "B>A"), ("u", "B>A")]
    assert results.flows(zone="B").iloc[0].tolist() == near([-60, -60])
    assert results.flows(scenario="u", stage="market").iloc[0].tolist() == near([100])
    assert results.energy_balance(zone="B").loc[("B", "net imports")].tolist() == near([60, 60])
    for name in ("energy_balance", "capacity_factors", "market_values", "revenues", "prices", "flows"):
        assert getattr(results.plot, name)(scenario="n").data
    assert results.plot.comparison().data and repr(results).count("2,600") >= 2
    for wrong, message in (
        ({"zone": "C"}, "no zone 'C'"),
        ({"zones": "A"}, "Did you mean 'zone'"),
        ({"start": "2030"}, "no such rows"),
    ):
        with pytest.raises(InputError, match=message):
            results.prices(**wrong)
