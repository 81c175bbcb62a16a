"""Programs, expectations and inputs as trees, and their printing. Private."""
