"""The results file: finished results and work in progress, a JSON object to a line."""
