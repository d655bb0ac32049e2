"""The plans that a search is measured against, or starts from."""
