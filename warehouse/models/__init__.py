"""SQL models: their graph, building them, and their lineage."""
