"""The search for the factors whose penalty is least."""
