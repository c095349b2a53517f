-- check: One row per CNEC whose parts do not sum to its flow.
select run_id, step, line, outage, flow_mw, internal_mw + loop_mw + import_export_mw + transit_mw + phase_shift_mw as sum_mw
from result.flow_parts
where abs(sum_mw - flow_mw) > 1e-2
