-- view: One row per line or transformer that is joined, guessed at or left out.
with entries as (
    select
        line, from_country as country, coalesce(hvdc_mw, rating_mw) as mw, source_file, source_row,
        unnest([
            {action: 'dropped', reason: why_dropped},
            {action: 'matched', reason: if(why_dropped is null and partner is not null, 'listed by two operators', null)},
            {action: 'guessed', reason: if(why_dropped is null and hvdc is not null, 'listed as AC, taken as HVDC at its known rating', null)},
            {action: 'guessed', reason: if(why_dropped is null and hvdc is null and current_a is null, 'no rating, given that of its voltage', null)},
            {action: 'guessed', reason: if(why_dropped is null and hvdc is null and x_ohm = 0, 'no reactance, given 0.25 ohm per km', null)},
            {action: 'guessed', reason: if(why_dropped is null and has_slipped, 'one operator gives ten times the reactance of the other, whose figure is taken', null)},
            {action: 'guessed', reason: if(why_dropped is null and has_stray_text, 'a current that is no number, left out', null)}
        ], recursive := true)
    from jao_grid.circuits
    union all
    select
        line, country, rating_mw, source_file, source_row,
        unnest([
            {action: 'dropped', reason: why_dropped},
            {action: 'guessed', reason: if(why_dropped is null and size_in_mva, 'amperes taken as MVA', null)},
            {action: 'guessed', reason: if(why_dropped is null and ohms_on_secondary, 'ohms taken as those of the secondary side', null)},
            {action: 'guessed', reason: if(why_dropped is null and reactance_pu + rating_mw is null, 'no rating or reactance, given 600 MW or 15%', null)}
        ], recursive := true)
    from jao_grid.transformers
    union all
    select coalesce(name, 'row ' || source_row), null, null, source_file, source_row, 'dropped', 'no value for ' || lacking
    from raw.jao_grid_gaps
)

select 'lines' as subject, action, reason, coalesce(getvariable('zone_names')[country], country) as zone, line as item, mw, source_file, source_row
from entries
where reason is not null
