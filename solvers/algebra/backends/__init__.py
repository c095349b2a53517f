"""Two ways to solve a program: a live HiGHS model, and CVXPY."""
