"""From a question to what the public functions return."""
