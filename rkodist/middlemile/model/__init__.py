"""The problem itself: networks, plans, coverage and the rules."""
