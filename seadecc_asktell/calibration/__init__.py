"""The uncertainty of a least-squares fit, from stored evaluations. docs/findings.md has the method."""
