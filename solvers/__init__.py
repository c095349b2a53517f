"""Arrays in, arrays out: the mathematics of gridmart. No SQL, no files, no Prefect."""
