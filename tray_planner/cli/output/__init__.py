"""Summaries and pictures that the commands print or save."""
