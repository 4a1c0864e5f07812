"""The Reports page: what was sent in a period, and what came of it. Delivery reports are in `sending.reports`."""
