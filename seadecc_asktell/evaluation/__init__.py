"""Ways to evaluate trials, and the one loop that feeds them. Knows only ask and tell."""
