"""Fills the incident pages in from the pollers' snapshots and from Prometheus."""

from exporter.serving.incidents.asking import page

__all__ = ["page"]
