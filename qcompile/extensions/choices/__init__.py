"""Programs with `choose`: one policy, every chooser, and the best one of a finite decision process."""
