"""Soft-margin SVMs: minimise ‖w‖²/(2c) + Σ max(0, 1 − aᵢᵀv), with v = (w, b) and aᵢ = yᵢ(xᵢ, 1)."""
