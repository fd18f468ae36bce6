"""The mixed model for an outcome at several visits."""
