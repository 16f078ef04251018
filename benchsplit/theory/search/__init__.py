"""Numerical searches. They only propose: a theorem is printed when the exact checker has accepted it.

program.py      the semidefinite program whose solution is a Lyapunov function
numeric.py      that program's matrices in floats
sdp.py          maximise a margin with Clarabel
edge.py         the test of "certified", and the largest step that passes it
certificate.py  a numerical certificate as a file, and the best certified rate
best.py         the values of the parameters at which a guarantee is best
examples.py     linear problems on which a method diverges
proofs.py       choose among the searches below, for a question of `prove`
intervals.py    proofs over an interval, in pieces
sparse.py       proofs with few terms and simple numbers. short.py and readable.py use it at one point
formulas.py     a closed form for the step over an interval. It uses exact_edge.py and fitting.py

Read program.py first. It defines the two claims of a proof, their margin, and the variables t, r and s.
"""
