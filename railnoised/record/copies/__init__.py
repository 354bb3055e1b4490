"""Copying a record whole, or one record's contents into another."""
