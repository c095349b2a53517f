-- view: One row per published row that is not marked as redundant. Names repeat, so the id is the key.
select
    coalesce(id, source_row::varchar) as cnec,
    time,
    ram as ram_mw,
    coalesce(cnename, cnecname) as line,
    nullif(contname, 'NA') as outage,
    if(upper(direction) = 'OPPOSITE', 'reverse', 'forward') as direction,
    fmax as fmax_mw,
    frm as frm_mw,
    fref as fref_mw,
    amr as amr_mw,
    coalesce(fuaf, f0core - f0all) as fuaf_mw,
    source_file,
    source_row
from raw.jao_rows
where presolved is not false
