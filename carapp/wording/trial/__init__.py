"""The trial's patients and their gaps, in words."""
