"""Block codes with bounded-distance decoders."""
