"""What the grid offers to a zonal market: shift keys, NTCs, the flow-based domain, long-term allocations."""
