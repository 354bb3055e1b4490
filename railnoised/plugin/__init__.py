"""What each kind of plugin implements, and how plugins are found."""
