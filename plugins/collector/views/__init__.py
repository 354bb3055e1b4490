"""The fleet for people: as a list, a dashboard and a report."""
