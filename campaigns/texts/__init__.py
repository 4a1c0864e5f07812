"""A text before it is sent: its placeholders, what is wrong with it, and how a phone shows it."""
