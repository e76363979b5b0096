"""Tray after tray: when to plan, each tray's history, and the saved progress."""
