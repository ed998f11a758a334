"""How trials are seeded, batched, spread over workers and stopped."""
