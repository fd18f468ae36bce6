"""Presentation of carcore: the app, the figures, the reports and the command line."""
