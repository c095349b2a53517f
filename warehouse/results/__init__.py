"""From solved arrays to stored runs: encoding, the spill, the registry, deleting."""
