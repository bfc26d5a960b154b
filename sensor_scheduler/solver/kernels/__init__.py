"""The solver's inner loops, compiled by Numba. They allocate nothing and release the GIL.

Callers pass in all scratch arrays, and `n` is the number of states. There are no bounds checks,
unless `NUMBA_BOUNDSCHECK=1` is set together with an empty `NUMBA_CACHE_DIR`.
"""
