"""The file: connections, its fixed tables, its format and migrations."""
