"""Analyses on request: they read stored data, leave the file while they compute, and store what they find."""
