"""Keeps programs working that were written against an earlier layout. New code needs none of it.

`table` says where each released module and name is now, and `finder` applies that on import.
"""
