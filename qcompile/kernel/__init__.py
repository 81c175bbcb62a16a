"""What a sceptic reads: numbers, terms, the model, the plain proof rules and the checker."""
