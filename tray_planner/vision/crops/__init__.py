"""Teaching the grader a crop."""
