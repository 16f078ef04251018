"""How large a step a method can take, computed from the step function that the benchmarks run.

Everything here is in units of β, so β = 1.
"""
