"""The solver turns the matrices of a `Problem` into a schedule. Start reading at `plan.py`.

It follows Vitus, Zhang, Abate, Hu and Tomlin, "On Efficient Sensor Scheduling for Linear Dynamical
Systems", called "the paper" here. Numbered equations, theorems and algorithms are theirs. Numba is
loaded by the first search, not by importing this package.
"""
