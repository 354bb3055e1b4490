"""What the beam drivers share: debounce, passages and the reading for each second."""
