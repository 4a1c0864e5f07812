"""Mail to the portal's users. Pages and `notices` only add rows to the outbox, and a worker sends them."""
