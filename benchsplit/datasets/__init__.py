"""Data: the catalogue, downloads, and one reader for each format."""
