"""Sensitivities on request, against Cai's tables 4-1 and 4-4 to 4-6, load flows, and SciPy's ANOVA."""

import shutil

import numpy as np
import pytest
from scipy.stats import f_oneway

import gridmart
from gridmart.errors import InputError
from tests.helpers import case, column, flows_without, main, near, random_case, run, scenario


def table(db, mart, row, columns, value):
    found = gridmart.sql(f"from mart.{mart}", db=db)
    return found.pivot(index=row, columns=columns, values=value).to_numpy()


def test_cai_table_4_1_from_a_data_set(db):
    lines = "line,from_node,to_node,reactance_pu,capacity_mw\n21,n2,n1,1,40\n31,n3,n1,1,40\n23,n2,n3,1,40"
    gridmart.load(case("three_node", lines=lines), db=db)
    found = gridmart.sensitivities(db=db, reference="n1")
    assert found["nodal_ptdfs"].ptdf.to_numpy() == near(np.array([0, 2, 1, 0, 1, 2, 0, 1, -1]) / 3)
    assert found["lodfs"].lodf.to_numpy() == near([-1, 1, 1, 1, -1, -1, 1, -1, -1])  # the other way round the ring
    with pytest.raises(InputError, match="'online' needs a dispatch"):
        gridmart.sensitivities(db=db, gsks="online")


def test_cai_tables_4_4_to_4_6(example, db):
    shutil.copyfile(example("six_bus"), db)
    assert main("sensitivities", "--scenario", "fbmc_line3", "--reference", "1", "--db", db) == 0
    nodal = [
        [0, -0.583, -0.292, -0.292, -0.333, -0.250],
        [0, -0.292, -0.646, -0.146, -0.167, -0.125],
        [0, -0.125, -0.063, -0.563, -0.500, -0.625],
        [0, 0.292, -0.354, 0.146, 0.167, 0.125],
        [0, 0.125, 0.063, -0.438, -0.500, -0.375],
        [0, -0.042, -0.021, 0.479, -0.167, 0.125],
        [0, 0.042, 0.021, 0.521, 0.167, -0.125],
        [0, 0.083, 0.042, 0.042, 0.333, -0.250],
    ]
    east = [-0.292, -0.146, -0.563, 0.146, -0.438, -0.271, -0.229, 0.042]
    west = [-0.292, 0.104, -0.063, 0.396, 0.063, -0.021, 0.021, 0.042]
    last_digit = {"abs": 5.01e-4}
    assert table(db, "nodal_ptdfs", "line", "node", "ptdf") == near(nodal, **last_digit)
    assert column(db, "select share from mart.shift_keys order by node") == near([0.75, 0.75, -0.5, -0.5, 0.75, 0.75])
    assert table(db, "zonal_ptdfs", "zone", "line", "ptdf") == near([east, west], **last_digit)


def test_statistics_across_shift_keys(db):
    frames, gsks = random_case(2, steps=4), ["flat", "dispatch", "headroom"]
    run(db, frames, '[scenario.s]\nmarket = "nodal"\nfbmc.outage_threshold = 0')
    found = gridmart.sensitivities(db=db, lines="l2", gsks=gsks, times="all")
    system = scenario(frames, 'market = "nodal"').system
    lefts = [None, *np.delete(1 - np.eye(len(system.lines.id)), 2, axis=0)]
    keys = found["shift_keys"].assign(share=lambda keys: keys.share.where(keys.zone == "Z0", -keys.share))
    trades = keys.pivot(index=["gsk", "time"], columns="node", values="share").fillna(0)
    groups = [
        [flows_without(system, trade, left)[2] for trade in trades.loc[gsk].to_numpy() for left in lefts]
        for gsk in gsks
    ]
    statistics = gridmart.sql("from mart.ptdf_statistics", db=db).set_index("gsk").loc[gsks]
    assert statistics.mean_ptdf.to_numpy() == near(np.mean(groups, axis=1), abs=1e-9)
    assert statistics.standard_deviation.to_numpy() == near(np.std(groups, axis=1, ddof=1), abs=1e-9)
    assert statistics.p_value.to_numpy() == near([f_oneway(*groups).pvalue] * 3, rel=1e-6)
    assert statistics.max_difference.to_numpy() == near([np.ptp(np.mean(groups, axis=1))] * 3, abs=1e-9)
