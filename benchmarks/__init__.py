"""Speed beside peers, memory, and what the methods gain. Run them with `make bench`."""
