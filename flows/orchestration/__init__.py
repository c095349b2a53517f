"""A run as a Prefect flow, its server and its schedule."""
