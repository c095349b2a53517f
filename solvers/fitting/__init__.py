"""Fitting plants' parameters to history, on a smooth stand-in for the zonal market."""
