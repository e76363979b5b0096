"""A tray's cells in any form that people write them: maps, lists and spreadsheets."""
