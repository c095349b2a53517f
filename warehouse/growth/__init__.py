"""A region's history, and the days beyond its case that are made from it."""
