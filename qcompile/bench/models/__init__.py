"""Confirming the model that comes with a `sat`, in exact arithmetic."""
