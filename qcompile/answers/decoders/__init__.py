"""`--decoder`: asks a decoder about every pattern of detectors, so that the question holds only its table."""
