"""Real regions that one command builds from public sources."""
