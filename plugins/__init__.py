"""The built-in rules, importers, outputs and analyses."""
