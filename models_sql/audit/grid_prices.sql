-- check: One row per stage, step and node whose price differs from its neighbours' by more than the binding limits explain,
-- and per phase shifter that would gain by another angle. What they leave unexplained must cancel at each node.
with ends as (
    select
        run_id, stage, step, line, susceptance_mw, unexplained, shift_deg, shift_min_deg, shift_max_deg,
        (run_id, line) in (select (run_id, id) from result.action_ranges where kind = 'phase_shifter') as acts,
        unnest([from_node, to_node]) as node,
        unnest([1, -1]) as side
    from intermediate.priced_lines
    semi join (from intermediate.checked_stages where check_name = 'audit.grid_prices' and skip_reason is null) using (run_id, stage)
)

select
    run_id, stage, step, node,
    sum(side * susceptance_mw * unexplained) / sum(abs(susceptance_mw)) as unexplained_price,
    min(line) filter (
        shifts_phases and not acts  -- one that acts after outages may keep room for it
        and if(susceptance_mw * unexplained > 0, shift_deg - shift_min_deg, shift_max_deg - shift_deg) > 1e-4
        and abs(unexplained) > 1e-3
    ) as phase_shifter
from ends
join intermediate.run_settings using (run_id)
group by run_id, stage, step, node
having abs(unexplained_price) > 1e-3 or phase_shifter is not null
