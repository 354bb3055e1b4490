"""Watching dry contacts on GPIO lines and modem lines, for beam triggers and furnaces."""
