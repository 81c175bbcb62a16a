"""Exact algebra that only proposes or prints. No proof rests on it."""
