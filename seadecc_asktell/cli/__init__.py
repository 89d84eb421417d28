"""The `seadecc` command: thin commands, the study file, progress and the report."""
