"""The types that the public functions return, and how they show themselves."""
