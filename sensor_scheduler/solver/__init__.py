"""The solver turns the matrices of a `Problem` into a schedule. Start reading at `plan.py`.

It follows Vitus, Zhang, Abate, Hu and Tomlin, "On Efficient Sensor Scheduling for Linear Dynamical
Systems", called "the paper" here. Numbered equations, theorems and algorithms are theirs. Numba is
loaded by the first search, not by importing this package.

The search grows a tree by one *step* per slot. A *branch* is a schedule up to that step, with its
cost and its covariance. A *pass* is one search of the whole horizon, and its *work* is a rough count
of arithmetic operations. *Plain* code is NumPy, and *kernels* are compiled by Numba.
"""
