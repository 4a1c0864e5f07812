"""The people who sign in: their pages, their passwords, and the lock after failed sign-ins."""
