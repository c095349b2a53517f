-- view: One row per directed border, and step if it changes. A border that the sources lack gets a share of its lines' ratings, and its links.
with given_rows as (
    select zone as from_zone, item as to_zone, value as capacity_mw, time from assembly.filled where kind = 'ntc'
    union all
    select from_zone, to_zone, capacity_mw, time from given.ntc where time is null
),

branches as (
    select from_node, to_node, capacity_mw * getvariable('ntc_share') as mw from assembly.lines
    union all
    select from_node, to_node, capacity_mw from assembly.links
),

borders as (
    select unnest([start.zone, finish.zone]) as from_zone, unnest([finish.zone, start.zone]) as to_zone, mw
    from branches
    join assembly.sites as start on branches.from_node = start.node
    join assembly.sites as finish on branches.to_node = finish.node
    where start.zone <> finish.zone
)

select *, false as is_guessed from given_rows semi join borders using (from_zone, to_zone)
union all
select from_zone, to_zone, round(sum(mw)), null, true from borders anti join given_rows using (from_zone, to_zone) group by from_zone, to_zone
