"""Brings certificates of earlier formats to the present one. Nothing here is trusted."""
