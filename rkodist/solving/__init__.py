"""The top layer of a middle-mile solve: it wires the model, the search, CP-SAT and Ray together."""
