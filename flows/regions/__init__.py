"""Making a case from public sources, and fitting its plants."""
