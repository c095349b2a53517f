"""Questions asked of a grid or of a solved stage, none of which changes a result."""
