"""Finds the best values of free names, and the boxes that show that no others do better."""
