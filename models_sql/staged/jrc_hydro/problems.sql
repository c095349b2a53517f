-- view: One row per plant of an unknown type.
select source_file, source_row, 'type' as column_name, format('''{}'' is none of HDAM, HPHS and HROR. Correct it', type) as problem
from raw.jrc_hydro
where upper(type) not in ('HDAM', 'HPHS', 'HROR')
