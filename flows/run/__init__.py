"""Running a study: planning its tasks, solving them, and storing, checking and publishing the results."""
