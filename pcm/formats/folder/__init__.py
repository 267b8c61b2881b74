"""Our own system folder."""
