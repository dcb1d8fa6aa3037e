"""How well a fit matches its data, and whether one model lies within another."""
