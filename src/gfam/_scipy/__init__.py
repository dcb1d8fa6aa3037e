"""SciPy's continuous distributions behind one interface. SciPy itself is imported only on use."""
