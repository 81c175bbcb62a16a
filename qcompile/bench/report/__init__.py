"""Rankings, plots and tables from finished runs. Private."""
