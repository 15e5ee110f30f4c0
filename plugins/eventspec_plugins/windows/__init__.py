"""Built-in window rules."""
