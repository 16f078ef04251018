"""Outside solvers, each at its best case, and the optimum that everything is judged against."""
