-- view: One row per branch whose angle limit can bind before its rating does.
select
    component,
    name,
    angle_deg,
    spans.name is not null as has_series,
    coalesce(greatest(abs(shift_deg), abs(shift_min_deg), abs(shift_max_deg)), 0) as most_shift_deg,
    radians(angle_deg) / x_pu / rating as share_of_rating,
    branches.source_file,
    branches.source_row
from pypsa.branches as branches
left join (from pypsa.spans where attribute = 's_max_pu') as spans using (component, name)
where angle_deg is not null and not (x_pu > 0 and degrees(x_pu * rating * coalesce(spans.highest, s_max_pu, 1)) + most_shift_deg <= angle_deg)
