"""Samples in, verdicts and episodes out. No clock and no network."""
