"""From a staged data set and its observations to the arrays that fitting takes, and back to a table."""
