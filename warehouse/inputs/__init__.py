"""From a user's files to checked tables: the case format, parsing, readers, staging, loading."""
