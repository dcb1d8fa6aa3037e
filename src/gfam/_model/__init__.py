"""Families as chains, the names of their parameters, and `Law`, the record that all later layers work on."""
