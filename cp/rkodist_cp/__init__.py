"""CP-SAT models of the middle-mile problem."""
