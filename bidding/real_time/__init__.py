"""Real-time offers from the value of stored energy."""
