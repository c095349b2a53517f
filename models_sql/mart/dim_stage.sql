-- view: One row per stage.
-- stage_key: Its key: its name.
-- stage_name: For display.
-- stage_order: From 1.
select *
from (values ('base_case', 'Base case', 1), ('market', 'Market', 2), ('redispatch', 'Redispatch', 3)) as stages (stage_key, stage_name, stage_order)
