"""What experiments measure, and the result folder that keeps it."""
