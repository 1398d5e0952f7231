"""Fills the incident pages in from the queries' snapshots and from Prometheus."""

from exporter.serving.incidents.asking import page

__all__ = ["page"]
