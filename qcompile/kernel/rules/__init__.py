"""The plain proof rules, and the obligations that they raise."""
