"""Making and amending marks from the keyboard."""
