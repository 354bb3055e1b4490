"""Types of facts, and example sheets, that several rules use."""
