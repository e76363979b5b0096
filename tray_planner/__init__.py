"""Refills greenhouse plug trays."""
