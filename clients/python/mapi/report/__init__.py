"""Results in words: briefly for a terminal, and in full as report.html."""
