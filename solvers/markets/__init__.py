"""A recipe for each market design, and for what follows it: physical flows, redispatch, sampling."""
