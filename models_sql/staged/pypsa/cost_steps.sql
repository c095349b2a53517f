-- view: One row per kink of a piecewise marginal cost.
-- from_mw: p_pu
select * from pypsa.segments where from_mw > 0
