"""How large a step a method can take, computed from the step function that the benchmarks run.

docs/theory-tour.md follows one method through this package. In the order in which they are used:

    operators.py, assumptions.py   the operators of the inclusion, and what is assumed of each
    tracing/                       run the step function on symbols, to learn its coefficients
    search/                        look for a Lyapunov function, and for a problem that diverges
    exact/                         round the Lyapunov function to fractions, and check the proof exactly
    text/                          write the theorem

The other modules take a user's question to those searches, and turn what is found into an answer:

    questions.py                   the functions that users call, such as `bs.prove`
    reading.py, step_formula.py    read the question's numbers, intervals and formulas exactly
    sweep.py                       ask the question at each point of a grid
    choosing.py                    choose the values that are marked `best`
    step_range.py, rate.py         answer `certify` at one point, without and with --mu
    proving.py                     answer `prove` at one point
    conflict.py                    test a proof against counterexamples before it is printed
    findings.py                    what all the answers have in common

The "step function" is a method's `advance`, which makes one iteration. A "step" on its own is a step size. It
is given as γ/β, or as γL where B is only monotone and L-Lipschitz.
"""
