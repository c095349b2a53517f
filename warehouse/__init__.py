"""The DuckDB file: what goes into it, and what comes out."""
