"""Steps for rules that judge periods, such as a night or a shift."""
