"""Simulated months in a bunkhouse, in which each source's level at the bed is known.

The scene shares no code with `attribute` or the simulator driver. Its figures come from physics
and from publications, and were fixed before any result was seen. Never tune them to a result.
"""
