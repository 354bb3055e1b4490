"""The steps that the regulations share."""
