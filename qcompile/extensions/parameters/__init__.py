"""What a proof with parameters says about their range."""
