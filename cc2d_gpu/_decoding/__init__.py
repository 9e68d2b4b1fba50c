"""The decoder, and the plan of each locator and method."""
