"""The built-in plugins. They use only what issim offers any third party."""
