"""The public `fit`, and its result."""
