"""Values: turns the text of cells into numbers, durations and times."""
