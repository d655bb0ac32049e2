"""The top layer of `minimize`: it wires a user's function, the search and Ray together."""
