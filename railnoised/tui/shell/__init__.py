"""What surrounds the tabs: the header, help, keyboard and terminal."""
