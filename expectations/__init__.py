"""Great Expectations suites for inputs and results: the gate that every run passes before it is published."""
