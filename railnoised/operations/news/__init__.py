"""What newly stored rows mean for people: results of nights and shifts, and level alarms."""
