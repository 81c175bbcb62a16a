"""Chooses the models to search on: their reductions, facts and posts."""
