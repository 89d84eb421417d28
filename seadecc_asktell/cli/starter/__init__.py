"""The files that `seadecc init` copies."""
