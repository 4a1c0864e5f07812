"""`make bench`. Every figure is a ratio or a time from one run, with real processes on loopback."""
