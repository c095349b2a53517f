"""From staged tables to one scenario's arrays."""
