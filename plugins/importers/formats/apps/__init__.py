"""The exports of phones and watches."""
