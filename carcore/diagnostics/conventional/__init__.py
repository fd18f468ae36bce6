"""What journals and protocols expect beside the primary analysis: docs/outcomes.md."""
