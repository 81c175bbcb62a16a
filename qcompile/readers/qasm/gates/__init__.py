"""Gate calls, the library of gates, and modifiers."""
