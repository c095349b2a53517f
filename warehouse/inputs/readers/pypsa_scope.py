"""What of a PyPSA network lies beyond dispatching a power system: investment, global constraints and other sectors."""

import polars as pl

from gridmart.errors import InputError, some
from gridmart.warehouse.inputs.declarations import numbers, texts
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.sheet import Sheet
from gridmart.warehouse.inputs.readers.fields import Unsupported, is_set, refuse
from gridmart.warehouse.inputs.readers.pypsa_fields import ELECTRICITY

Frames = dict[str, pl.DataFrame]  # by component: its active rows

_CONSTRAINTS = (*texts("name", "type", "carrier_attribute"), *numbers("mu"))
_BINDING = 1e-3  # a barrier solver leaves smaller shadow prices on what does not bind


def other_buses(frames: Frames, landing: Landing) -> pl.DataFrame:
    """Those of another carrier than electricity. Raises InputError if there is demand at them."""
    buses = frames["buses"]
    on_lines = [end for table in ("lines", "transformers") for side in ("bus0", "bus1") for end in frames[table][side]]
    is_electric = pl.col("carrier").fill_null("ac").str.to_lowercase().is_in(ELECTRICITY) | pl.col("name").is_in(
        on_lines
    )
    others = buses.filter(~is_electric)
    if "buses.carrier" in landing.options.ignore and len(others):
        landing.note("`buses.carrier` is left out, as asked.")
        return others[:0]
    if len(others) == len(buses) and others["carrier"].n_unique() == 1:  # the user's own word for electricity
        return others[:0]
    if len(served := others.filter(pl.col("name").is_in(frames["loads"]["bus"].to_list()))):
        carriers = some(served["carrier"].unique(maintain_order=True))
        raise InputError(
            f"{landing.name} is a sector-coupled network: it has loads of {carriers}."
            " gridmart models electricity and its stores. Give the network from before the sectors were added, which"
            " PyPSA-Eur calls `base_s_CLUSTERS_elec_OPTS.nc`."
        )
    return others


def fix_capacities(frames: Frames, constraints: Sheet | None, is_solved: bool, landing: Landing) -> None:
    """Lands what `options.fixed_capacities` has done, which `gridmart init` writes into its study."""
    options, done = landing.options, []
    extendable = {
        table: rows
        for table, frame in frames.items()
        for name in frame.columns
        if name.endswith("_nom_extendable") and frame.schema[name] == pl.Boolean and len(rows := frame.filter(name))
    }
    if extendable and (options.fixed_capacities or "investment" in options.ignore):
        counted = ", ".join(f"{len(rows):,} {table.replace('_', ' ')}" for table, rows in extendable.items())
        at = "optimised values" if is_solved else "given values, since the network is not solved. Nothing is built"
        done.append(f"Extendable capacities ({counted}) are fixed at their {at}.")
    elif extendable:
        flags = (name for rows in extendable.values() for name in rows.columns if name.endswith("_nom_extendable"))
        problem = (
            f"`investment` ({some(dict.fromkeys(flags))}) is not modelled."
            " To dispatch it at its optimised or given capacities, set `options.fixed_capacities = true`"
        )
        landing.problems.add(some(rows["source_file"][0] for rows in extendable.values()), None, None, problem)
    if constraints and len(constraints.top()) > 1:
        if options.fixed_capacities:
            limits = landing.table(constraints, _CONSTRAINTS, first="name")
            done += [_left_out(row, is_solved) for row in limits.iter_rows(named=True)]
        else:
            refuse(landing, "PyPSA", Unsupported("global_constraints", constraints.file, None, "are not modelled"))
    landing.note(*done)
    landing.land("pypsa_fixed", pl.DataFrame({"note": done}, schema={"note": pl.String}))


def _left_out(row: dict[str, str | float | None], is_solved: bool) -> str:
    kind, shadow_price = str(row["type"] or "primary_energy"), abs(float(row["mu"] or 0))
    if "expansion" in kind:
        effect = "It only limits what is built."
    elif not is_solved:
        effect = "If it binds, PyPSA's dispatch differs."
    elif shadow_price < _BINDING:
        effect = "It did not bind when the network was solved."
    elif kind == "primary_energy" and row["carrier_attribute"] in (None, "co2_emissions"):
        effect = f"It was binding: `costs.co2_price = {shadow_price:.6g}` in a scenario has the same effect on prices."
    else:
        effect = f"It was binding, at a shadow price of {shadow_price:.6g}, so PyPSA's dispatch differs."
    return f"'{row['name']}' of `global_constraints` is left out. {effect}"


def was_solved(objective: pl.Series, frames: Frames) -> bool:
    """That holds for the whole network, since a capacity optimised to zero looks like none."""
    optima = [frame[name] for frame in frames.values() for name in frame.columns if name.endswith("_nom_opt")]
    return is_set(objective).any() or any(is_set(optimum, 0).any() for optimum in optima)
