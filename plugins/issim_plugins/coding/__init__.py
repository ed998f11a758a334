"""What the coded systems and the error-event scheme share."""
