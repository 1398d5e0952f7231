"""Finds the series that should be there and are not. docs/peers.md gives the rules."""
