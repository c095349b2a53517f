-- view: One row per observed value: reference flows in the intact grid, of the lines whose id is a
-- published name or EIC code, and net positions of the hubs that are zones.
select
    'observed_flows' as series,
    lines.line as id,
    published.time,
    avg(if(upper(published.direction) = 'OPPOSITE', -published.fref, published.fref)) as value,
    min(published.source_file) as source_file,
    min(published.source_row) as source_row
from raw.jao_rows as published
join mapped.lines as lines on lines.line in (published.cnename, published.cneeic, published.cnecname, published.cneceic)
where coalesce(lower(published.contname), 'na') in ('na', 'basecase', 'base case') and published.fref is not null
group by lines.line, published.time
union all
select 'observed_net_positions', id[5:], time, value, source_file, source_row
from raw.series
where series = 'jao.net_positions' and id[5:] in (select zone from mapped.nodes union select zone from mapped.zones)
