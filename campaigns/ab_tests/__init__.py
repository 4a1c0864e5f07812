"""A/B tests. `sending.variants` deals the texts and holds the rest back; this compares the texts and chooses one."""
