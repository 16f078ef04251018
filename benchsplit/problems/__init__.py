"""The problems. Speed lives in their oracles, so every method gains alike."""
