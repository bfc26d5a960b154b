"""The default settings of a search, in a module that can be imported without loading Numba."""

EPSILON = 0.01  # The relative tolerance of the redundancy test.
MAX_BRANCHES = 10_000  # The most branches that one step of the tree may keep.
