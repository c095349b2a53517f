"""Every attribute of PyPSA 1.4, after its attribute tables and its optimisation model."""

from gridmart.warehouse.inputs.declarations import flag, numbers, text, texts
from gridmart.warehouse.inputs.readers.fields import Fields, Format

_NAME, _ACTIVE, _BUS = text("name", required=True), flag("active"), text("bus")
_LABEL = text("name")  # of what may go unused, and so without a name
_ENDS = texts("bus0", "bus1")
_SIZED = (_NAME, _ACTIVE, flag("p_nom_extendable"), *numbers("p_nom", "p_nom_opt", "p_nom_set", "p_min_pu", "p_max_pu"))
_DISPATCHED = (*_SIZED, *numbers("p_set", "marginal_cost", "marginal_cost_quadratic"))
_BRANCH = (
    *(_NAME, _ACTIVE, *_ENDS, text("type"), flag("s_nom_extendable")),
    *numbers("x", "r", "s_nom", "s_nom_opt", "s_nom_set", "s_max_pu", "num_parallel", "v_ang_max"),
)

_INVESTMENT = "capital_cost overnight_cost discount_rate fom_cost build_year lifetime ?_nom_min ?_nom_max"
_RESULTS = "mu_* *_piecewise_opt"
_SWITCHED = "status start_up shut_down maintenance maintenance_*"
_LOAD_FLOW = "g b sub_network p0 q0 p1 q1 ?_pu ?_pu_eff v_ang_min s_nom_mod"
# PyPSA-Eur adds these to its lines and links.
_ROUTE = "tags geometry voltage dc underground underwater_fraction under_construction project_status reversed"
_COMMITTED_LINK = "start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before down_time_before"
_RAMPS = ("ramp_limit_up", "ramp_limit_down", "ramp_limit_start_up", "ramp_limit_shut_down")

COMPONENTS = (
    Fields(
        "buses",
        (_NAME, *texts("carrier", "country"), *numbers("v_nom", "x", "y")),
        "type unit location v_mag_pu* control generator sub_network p q v_ang marginal_price nom_min_* nom_max_*"
        " symbol tags under_construction substation_lv substation_off",
    ),
    Fields("carriers", (_LABEL, *numbers("co2_emissions")), "color nice_name max_growth max_relative_growth"),
    Fields(
        "generators",
        (
            *(*_DISPATCHED, _BUS, text("carrier"), flag("committable"), *numbers("sign", "efficiency", "p_nom_mod")),
            *numbers("p_init", "e_sum_min", "e_sum_max", "start_up_cost", "shut_down_cost", "stand_by_cost"),
            *numbers("min_up_time", "min_down_time", "up_time_before", "down_time_before"),
            *numbers(*_RAMPS),
        ),
        f"control type weight p q q_set {_INVESTMENT} {_SWITCHED} {_RESULTS}",
        {"maintainable": False},
        series=("p_max_pu", "p_min_pu", "p_set", "marginal_cost"),
    ),
    Fields(
        "storage_units",
        (
            *(*_DISPATCHED, _BUS, text("carrier"), flag("cyclic_state_of_charge")),
            *numbers("sign", "max_hours", "efficiency_store", "efficiency_dispatch", "standing_loss", "inflow"),
            *numbers("state_of_charge_initial", "state_of_charge_set", "p_dispatch_set", "p_store_set"),
            *numbers("spill_cost", "marginal_cost_storage"),
        ),
        f"control type p_nom_mod p q q_set p_dispatch p_store state_of_charge spill *_per_period"
        f" {_INVESTMENT} {_RESULTS}",
        series=("p_max_pu", "marginal_cost", "inflow", "p_set", "p_dispatch_set", "p_store_set", "state_of_charge_set"),
    ),
    Fields(
        "stores",
        (
            *(_NAME, _ACTIVE, _BUS, text("carrier"), flag("e_nom_extendable"), flag("e_cyclic")),
            *numbers("e_nom", "e_nom_opt", "e_nom_set", "e_min_pu", "e_max_pu", "e_initial", "e_set", "p_set"),
            *numbers("sign", "marginal_cost", "marginal_cost_storage", "standing_loss"),
        ),
        f"type e_nom_mod p q q_set e *_per_period {_INVESTMENT} {_RESULTS}",
        {"marginal_cost_quadratic": 0},
        series=("e_min_pu", "e_max_pu", "e_set", "p_set", "marginal_cost"),
    ),
    Fields("loads", (_NAME, _ACTIVE, _BUS, *numbers("p_set", "sign")), "carrier type q_set p q", series=("p_set",)),
    Fields(
        "lines",
        (*_BRANCH, text("carrier"), *numbers("length")),
        f"terrain_factor v_nom i_nom {_ROUTE} {_LOAD_FLOW} loss {_INVESTMENT} {_RESULTS}",
        series=("s_max_pu",),
    ),
    Fields(
        "transformers",
        (*_BRANCH, *numbers("tap_ratio", "tap_position", "phase_shift", "phase_shift_min", "phase_shift_max")),
        f"model tap_side phase_shift_opt {_LOAD_FLOW} loss {_INVESTMENT} {_RESULTS}",
        series=("s_max_pu",),
    ),
    Fields(
        "links",
        (*_DISPATCHED, *_ENDS, *numbers("efficiency", "p_init", *_RAMPS)),
        "type carrier length terrain_factor p_nom_mod p p[0-9] efficiency[2-9] delay[2-9] cyclic_delay*"
        f" {_ROUTE} {_COMMITTED_LINK} {_INVESTMENT} {_SWITCHED} {_RESULTS}",
        {"bus[2-9]": None, "committable": False, "maintainable": False, "delay": 0},
        series=("p_set", "p_max_pu", "p_min_pu", "efficiency", "marginal_cost"),
    ),
    Fields(
        "line_types",
        (_LABEL, *numbers("r_per_length", "x_per_length")),
        "f_nom c_per_length i_nom mounting cross_section references",
    ),
    Fields(
        "transformer_types",
        (_LABEL, *numbers("s_nom", "vsc", "vscr", "phase_shift", "tap_neutral", "tap_step")),
        "f_nom v_nom_0 v_nom_1 pfe i0 tap_side tap_min tap_max references",
    ),
    Fields("shunt_impedances", (_LABEL,), "bus g b sign active v_nom p q g_pu b_pu"),
    Fields("shapes", (_LABEL,), "geometry component idx type"),
    Fields("sub_networks", (_LABEL,), "carrier slack_bus obj"),
)
PYPSA = Format(
    "PyPSA",
    (
        *COMPONENTS,
        Fields(
            "snapshots",
            (
                text("snapshot", aliases=("name", "timestep")),
                *numbers("objective", "stores", "generators", "weightings"),
            ),
            "period",
        ),
        Fields(
            "network",
            (text("objective"), flag("linearized_uc")),
            "name now srid crs meta pypsa_version multi_invest objective_constant committable_big_m ?counter",
        ),
    ),
    unsupported_tables=("processes", "global_constraints", "investment_periods", "scenarios"),
)
# Series and curves that only enter emissions or investment, and so leave the dispatch as it is.
HARMLESS_CURVES = ("generators.efficiency",)
PIECEWISE = ("generators.marginal_cost", "storage_units.marginal_cost")
ELECTRICITY = ("ac", "dc", "electricity", "elec", "power", "low voltage")  # as the carriers of buses, in lower case
