"""The inclusion, its space, the loop, the trace and the checks of the oracles."""
