"""The algebra of the formulation: each module adds one family of variables and rows."""
