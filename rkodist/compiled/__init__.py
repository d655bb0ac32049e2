"""How kernels are compiled and cached, and the random numbers that they draw."""
