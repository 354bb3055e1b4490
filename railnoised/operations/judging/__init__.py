"""Running a rule over a record, once or as a watch."""
