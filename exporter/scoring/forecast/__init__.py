"""Forecasts when each series will reach its query's `limit`. docs/running-out.md gives the idea."""
