"""Levels by period, and exports."""
