"""Large neighborhood search on a CP-SAT model of the user's own. It knows nothing of trucks."""
