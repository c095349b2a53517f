-- view: One row per generator with a p_max_pu series, which may be the weather or a derating. Its carrier tells, or
-- without one its name, or else whether it costs next to nothing.
with named as (
    select *, lower(coalesce(carrier, name)) as label
    from pypsa.units
    where has_upper_series and not is_storage and committable is not true and factor > 0 and upper_pu > 0
)

select
    plant,
    coalesce(carrier, 'none') as carrier,
    case
        when getvariable('variable_carriers') is not null then list_contains(getvariable('variable_carriers'), carrier) is true
        when regexp_matches(label, 'wind|solar|pv|sun|river|hydro($|[^g])|wave|tidal|renewable|(^|[^a-z])(ror|v?res?)($|[^a-z])') then true
        when regexp_matches(label, 'nuclear|coal|lignite|gas|cgt|oil|diesel|bio|waste|chp|thermal|load|shed') then false
    end as by_name,
    coalesce(by_name, abs(coalesce(marginal_cost, 0)) <= 1 and not has_curve and ('generators', 'marginal_cost', name) not in (select (component, attribute, name) from pypsa.spans)) as is_variable
from named
