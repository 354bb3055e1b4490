"""The noise emission standards of 40 CFR 201."""
