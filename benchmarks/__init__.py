"""Speed and memory, measured: `python -m benchmarks DATA_FOLDER [NAME ...]`."""
