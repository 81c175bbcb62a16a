"""Writes a confirmed bound for people to read. The checker reads the text back."""
