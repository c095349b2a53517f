-- view: One row per run, stage and check that cannot apply to every stage, with the reason where it does not.
with stages as (
    select
        run_id, stage, horizon_mode,
        format < 2 as is_old,
        case when is_old then 'format 1 stored no shadow prices' when recipe = 'given' then 'a given dispatch has no prices' end as unpriced,
        if(recipe = 'given', 'a given dispatch is taken as it is', null) as unbounded,
        holds_lines and has_losses as has_line_losses,
        recipe in ('zero_exchange', 'calibrated') or (stage = 'redispatch' and (settings ->> '$.redispatch.cooperation') = 'none') as holds_positions,
        (run_id, stage) in (select (run_id, stage) from result.constraints where kind = 'on_more' and shadow_price > 1e-6) as own_binds,
        if(recipe = 'regions', 'the prices at the converters of a reduced grid are not stored', null) as between_regions,
        holds_lines and security = 'curative' as is_curative,
        is_curative and run_id in (select run_id from result.action_ranges where kind = 'link') as links_act,
        run_id in (select run_id from result.lines) as has_lines,
        run_id in (select run_id from result.plants where committed) as has_units,
        run_id in (select run_id from result.plants where is_binary) as is_milp
    from result.stages
    join intermediate.run_settings using (run_id)
    join meta.runs using (run_id)
),

reasons as (
    select
        *,
        if(own_binds, 'an own constraint on storage or flows binds, and its part in their value is not stored', null) as own,
        coalesce(own, if(holds_positions, 'prices also carry the net positions or flows that the stage holds', null)) as on_links,
        coalesce(on_links, if(has_line_losses, 'prices also differ by marginal losses', null)) as on_lines,
        if(links_act, 'links keep room for curative actions, whose value is not stored', null) as link_room,
        case
            when not has_units then null
            when is_curative then 'a unit may run to keep room for curative actions'
            when is_milp then 'in a MILP, a whole unit may run at a loss at the prices of the fixed schedule'
            when horizon_mode = 'rolling' then 'a rolling window counts on profits beyond the steps that it keeps'
            when stage = 'redispatch' then 'redispatch pays for leaving the market''s schedule'
        end as on_units
    from stages
)

select run_id, stage, 'audit.' || each.name as check_name, each.reason as skip_reason
from (
    select
        run_id, stage,
        unnest([
            {name: 'island_balance', reason: if(is_old, unpriced, if(has_lines, null, 'the data has no lines'))},
            {name: 'output_bounds', reason: unbounded},
            {name: 'ramps', reason: unbounded},
            {name: 'commitment', reason: unbounded},
            {name: 'full_load_hours', reason: unbounded},
            {name: 'energy_limits', reason: unbounded},
            {name: 'plant_prices', reason: unpriced},
            {name: 'demand_prices', reason: unpriced},
            {name: 'storage_prices', reason: coalesce(unpriced, own)},
            {name: 'unit_profits', reason: coalesce(unpriced, on_units)},
            {name: 'link_prices', reason: coalesce(unpriced, on_links, link_room, between_regions)},
            {name: 'grid_prices', reason: coalesce(unpriced, on_lines)},
            {name: 'congestion_rent', reason: coalesce(unpriced, on_lines, link_room)}
        ]) as each
    from reasons)
