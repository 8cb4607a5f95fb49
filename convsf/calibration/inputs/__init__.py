"""What a study consists of, and the studies that are made from it."""
