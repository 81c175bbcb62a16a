"""Programs that scale by one parameter, and the formulas to make from each."""
