"""Results as sentences and readable tables. All of it is plain text; renderers escape it."""
