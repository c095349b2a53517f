"""Shift keys and base-case margins, by hand."""

import numpy as np
import pytest

from gridmart.errors import InputError
from tests.helpers import case, hourly, market, near, read, scenario, solve

PLANTS = """
    plant,node,capacity_mw,marginal_cost,technology,storage_mwh,variable
    coal,a,300,10,coal,,false
    gas,b,100,50,gas,,
    pump,b,200,99,pump,50,
    far,c,500,30,gas,,
"""


@pytest.fixture(scope="module")
def data():
    """A triangle of equal lines. A MW from a to c puts 1/3 on ab, and one from b takes 1/3 off."""
    return read(
        case(
            nodes="node,zone,demand_mw\na,W,0\nb,W,0\nc,E,250",
            lines="line,from_node,to_node,reactance_pu,capacity_mw\nab,a,b,1,100\nac,a,c,1,200\nbc,b,c,1,100",
            plants=PLANTS,
            availability=hourly(coal=[1, 0.5]),
            shift_keys=hourly(a=[1, 1], b=[0, 4], c=[1, 1]),
        )
    )


@pytest.mark.parametrize(
    ("keys", "share_of_a"),
    [
        ('fbmc.gsk = "capacity"', [3 / 4]),
        ("fbmc.gsk_storage = true", [1 / 2]),
        ('fbmc.gsk_technologies = ["gas", "pump"]', [0]),
        ('fbmc.gsk_technologies = ["coal", "gas"]\nplants.flexible = ["gas"]', [3 / 4]),
        ('fbmc.gsk = "available"', [3 / 4, 3 / 5]),
        ('fbmc.gsk = "online"', [1, 1]),
        ('fbmc.gsk = "table"', [1, 1 / 5]),
    ],
)
def test_who_weighs_in_a_shift_key(data, keys, share_of_a):
    ptdfs = market(data, f'market = "fbmc"\nfbmc.cnes = ["ab"]\nfbmc.outages = "none"\n{keys}').cnec_ptdfs
    forward = ptdfs.ptdfs[ptdfs.cnec == 0]
    assert forward[:, 0] - forward[:, 1] == near((2 * np.array(share_of_a) - 1) / 3)


def test_a_base_case_keeps_its_own_margins_on_cnes_and_other_lines(data):
    def base_flows(margins):
        return solve(data, f'market = "fbmc"\nfbmc = {{ cnes = ["ac"], {margins} }}')["base_case"].flow[0]

    assert base_flows("base_case_margin = 0.2") == near([80, 160, 80])
    assert base_flows("base_case_margin = 0.2, base_case_cne_margin = 0.3") == near([70, 140, 70])
    assert base_flows("base_case_margin = 0.5, base_case_cne_margin = 0") == near([50, 100, 50])
    with pytest.raises(InputError, match="known beforehand"):
        scenario(data, 'market = "fbmc"\nfbmc = { cne_gsk = "online", base_case_cne_margin = 0.3 }')
