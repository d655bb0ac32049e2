"""The CP-SAT models of the middle mile, and the adviser that solves their neighborhoods.

`model` builds and solves a model from `variables`, `constraints`, `start_times` and `objectives`, and `proofs` checks
its bound. `improving` searches over `neighborhoods` and `candidates`, for networks that are too large for one model.
`pruning` removes departure slots beforehand, and does not load OR-Tools. The models need neither Ray nor numba.
"""
