"""Finds which variables interact, by differential tests about one point.

Every step is a small state machine with an `advance` method. It takes the verdicts that have arrived,
asks for the next tests, and returns True when it has finished. No step waits for a whole round.
"""
