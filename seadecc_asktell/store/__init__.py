"""The record of a run, and its checkpoint file. Knows nothing of algorithms."""
