# Table 1 and Figure 1 of the paper. A list makes a grid, and flags override what is written here.
problem: portfolio
n: 10000
seed: 0
delta_r: [0.5, 0.8, 1.0, 1.5]
methods: [dys, bfrb, wxc]
tol: 1e-10
