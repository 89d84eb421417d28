"""A resumable ask/tell optimizer for expensive simulators with many variables."""
