"""The study file: its keys, sweeps, periods and suites."""
