-- view: One row per plant with a hub height and step: wind speed, lifted to the hub by the logarithmic
-- profile (Leuthold et al. 2008, eq. 16), through the power curve. The built-in turbine starts at
-- 3 m/s, rises with the cube of the speed to full output at 12 m/s, and stops above 25 m/s.
-- empty_unless: from staged.plants where hub_height_m is not null
with at_hub as (
    select
        wind.* replace (plants.plant as id),
        wind.value * ln(greatest(plants.hub_height_m / getvariable('roughness_m'), 1))
        / ln(getvariable('wind_height_m') / getvariable('roughness_m')) as speed
    from staged.filled_series as wind
    join staged.plants as plants on wind.id = plants.node
    where wind.series = 'wind_speed' and plants.hub_height_m is not null
),

curve as (
    select
        speed_m_per_s as from_speed,
        share as from_share,
        lead(speed_m_per_s) over (order by speed_m_per_s) as to_speed,
        lead(share) over (order by speed_m_per_s) as to_share
    from staged.power_curve
)

select
    at_hub.* exclude (speed) replace (
        'availability' as series,
        case
            when speed is null then null
            when exists (select 1 from staged.power_curve)
                then coalesce(from_share + (to_share - from_share) * (speed - from_speed) / (to_speed - from_speed), 0)
            when speed between 3 and 25 then least((speed ** 3 - 27) / (12 ** 3 - 27), 1)
            else 0
        end as value
    )
from at_hub
left join curve on at_hub.speed > curve.from_speed and at_hub.speed <= curve.to_speed
