"""Closed-form statistics. Nothing here knows of time, files or screens."""
