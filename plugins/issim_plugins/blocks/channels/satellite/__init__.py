"""Chen's satellite channel: its filters, the path through them, its parameters, and the block."""
