-- view: One row per added margin, time at which it widens a binding row, and zone; made by `gridmart replay`.
select study, change, time, zone, price_change, position_change_mw, cost_saving from result.replay_changes
