"""Fills the incident pages in from the queries' snapshots and from Prometheus."""

from exporter.serving.incidents.handler import page

__all__ = ["page"]
