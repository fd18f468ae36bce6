"""Signs that the data are not what a plan takes them for. They are shown, never acted on."""
