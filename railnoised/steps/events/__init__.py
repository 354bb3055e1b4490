"""Steps for rules that judge events, such as a pass-by or a horn."""
