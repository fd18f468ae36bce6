"""Results as sentences and readable tables. All of it is plain text; renderers escape it."""

from carcore.catalog import DESIGNS

DESIGN_NAMES = {key: name.removeprefix("a ").capitalize() for key, name in DESIGNS.items()}
