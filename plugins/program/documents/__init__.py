"""What a campaign is written as: the terminal, the report, the letters and the posting."""
