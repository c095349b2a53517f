"""Building a case from a grid, plant lists and published series. The steps are in `models_sql/assembly`."""
