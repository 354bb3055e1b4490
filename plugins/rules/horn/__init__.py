"""Horns: their level under 49 CFR 229.129, and their timing under 49 CFR 222.21."""
