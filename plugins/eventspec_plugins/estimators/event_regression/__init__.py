"""The event-study regression: the fit, its inference, and how much it owes to single events."""
