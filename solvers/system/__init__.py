"""What is modelled: the power system and its grid, a scenario's settings, windows, and results."""
