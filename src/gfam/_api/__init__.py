"""The public face of distributions: thin classes and functions over the layers beneath."""
