"""The logic of the nodes, as plain classes that are handed the time in whole nanoseconds.

The files of this folder hold what the scheduler, the gate and the filter share.
"""
