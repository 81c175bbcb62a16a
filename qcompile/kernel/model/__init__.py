"""Passes that reduce the side conditions to a small linear system over loop heads. Private."""
