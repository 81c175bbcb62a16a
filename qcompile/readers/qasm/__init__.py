"""The OpenQASM 3 and 2 reader. Private."""
