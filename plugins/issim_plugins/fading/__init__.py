"""What the fading sources, systems and schemes share."""
