"""Two-factor sign-in. `gate` stands before every page, and `codes` holds the rules."""
