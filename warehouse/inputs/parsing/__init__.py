"""From bytes to typed cells, as people really save them. Knows no format of power-system data."""
