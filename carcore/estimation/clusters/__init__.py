"""Trials that randomized whole clusters: docs/clusters.md."""
