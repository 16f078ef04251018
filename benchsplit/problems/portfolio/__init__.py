"""Markowitz portfolios: minimise ½xᵀQx over the unit simplex, subject to mᵀx ≥ r."""
