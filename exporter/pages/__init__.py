"""Incidents as plain HTML and SVG, for the sidecar's pages and a backtest's report."""
