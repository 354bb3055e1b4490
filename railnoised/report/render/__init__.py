"""Turning a document into HTML or PDF."""
