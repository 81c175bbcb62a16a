"""Text, tables and plots for people. Nothing here computes an answer."""
