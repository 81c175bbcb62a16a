"""From a question to its outcome: each file runs the schedule, and draws a conclusion from what it finds."""
