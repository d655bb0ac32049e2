"""Population-based search over random keys. It knows nothing of trucks, Ray or OR-Tools."""
