"""From what instruments report to rows on whole seconds."""
