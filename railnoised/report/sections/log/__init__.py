"""The log sheet, and the appendix that backs it up."""
