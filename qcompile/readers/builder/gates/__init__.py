"""Named gates, their modifiers, and the statements that they become."""
