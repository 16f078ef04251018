# Table 2 and Figure 2 of the paper. A list makes a grid, and flags override what is written here.
problem: svm
dataset: heart
seed: 0
c: 20
methods:
  - dys
  - name: wxc
    relax: [0.75, 1, 1.33]
tol: 1e-10
# The paper does not state where it stopped. These caps apply under the paper protocol only.
paper_caps: {heart: 10000, cod-rna: 1000}
