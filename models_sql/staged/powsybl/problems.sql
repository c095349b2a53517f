-- view: One row if `options.limit_set` names no set.
select
    'options.limit_set' as source_file, null::bigint as source_row, null::varchar as column_name,
    format(
        'no set of limits has ''{}'' in its name. Choose among: {}',
        getvariable('limit_set'), coalesce(array_to_string(list_sort(list(distinct name))[:12], ', '), 'none')
    ) as problem
from powsybl.limit_sets
having getvariable('limit_set') is not null and count(*) filter (is_named) = 0
