"""One module for each command that measures something."""
