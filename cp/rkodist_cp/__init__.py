"""CP-SAT: an adviser for any model, and the models of the middle mile."""
