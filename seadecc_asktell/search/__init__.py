"""The search methods: state machines with no I/O, clock, threads or global random state."""
