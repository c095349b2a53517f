"""Every field of MATPOWER's case format 2, after its lib/caseformat.m, idx_*.m and opf_args.m."""

from gridmart.warehouse.inputs.declarations import number
from gridmart.warehouse.inputs.readers.fields import Fields, Format

# Each matrix's columns in order. A cost's parameters follow its columns.
MATRICES = {
    "bus": "bus_i type pd qd gs bs area vm va base_kv zone vmax vmin lam_p lam_q mu_vmax mu_vmin",
    "gen": "bus pg qg qmax qmin vg mbase status pmax pmin pc1 pc2 qc1min qc1max qc2min qc2max ramp_agc ramp_10 ramp_30"
    " ramp_q apf mu_pmax mu_pmin mu_qmax mu_qmin",
    "branch": "fbus tbus r x b rate_a rate_b rate_c ratio angle status angmin angmax pf qf pt qt mu_sf mu_st mu_angmin"
    " mu_angmax",
    "gencost": "model startup shutdown n",
    "dcline": "fbus tbus status pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1 mu_pmin mu_pmax"
    " mu_qminf mu_qmaxf mu_qmint mu_qmaxt",
    "dclinecost": "model startup shutdown n",
}
# What a row in service cannot do without.
NEEDED = {
    "bus": "bus_i type pd gs area",
    "gen": "bus status pmax pmin",
    "branch": "fbus tbus x rate_a ratio angle status",
    "gencost": "model n",
    "dcline": "fbus tbus status pmin pmax loss0 loss1",
    "dclinecost": "model n",
}
_USED = {
    "bus": "bus_i type pd gs area",
    "gen": "bus pg status pmax pmin",
    "branch": "fbus tbus r x rate_a rate_b rate_c ratio angle status angmin angmax",
    "gencost": "model startup shutdown n",
    "dcline": "fbus tbus status pf pmin pmax loss0 loss1",
    "dclinecost": "model n",
}
OWN_CONSTRAINTS = ("A", "l", "u", "z0", "zl", "zu", "N", "Cw", "H", "fparm", "userfcn", "user_constraints")
TOGGLED = ("reserves", "if", "softlims")  # they count only once a user switches them on


def _matrix(name: str) -> Fields:
    """A DC optimal power flow of one period needs none of the other columns."""
    used, columns = _USED[name].split(), MATRICES[name].split()
    return Fields(name, tuple(map(number, used)), " ".join(column for column in columns if column not in used))


MATPOWER = Format(
    "MATPOWER",
    (
        Fields(
            "mpc",
            tuple(map(number, ("baseMVA", *MATRICES))),
            "version areas bus_name gen_name branch_name gentype genfuel"
            " success et iterations order f x mu var lin nle nli qdc cost raw om",
            dict.fromkeys((*OWN_CONSTRAINTS, *TOGGLED)),
        ),
        *map(_matrix, MATRICES),
    ),
)
