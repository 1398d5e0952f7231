"""When the config's events happen, and to which series. scoring/effects.py acts on them."""
