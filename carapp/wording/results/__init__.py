"""What an analysis found, in words."""
