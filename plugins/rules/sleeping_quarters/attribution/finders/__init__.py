"""The kinds of evidence, each of which finds claims in traces."""
