"""The [[events]] tables: what the user knows about maintenance, holidays and changes."""
