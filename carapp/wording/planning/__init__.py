"""Planning the next trial, in words."""
