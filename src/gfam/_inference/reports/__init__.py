"""A fit in words, and as stored data."""
