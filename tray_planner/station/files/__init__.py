"""Station files, spreadsheets and state files: reading them, and writing them safely."""
