"""The sections of a rule's report. None of them knows a rule by name."""
