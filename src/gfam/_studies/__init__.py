"""What takes many fits: comparisons, tests and simulations."""
