"""Builds the extension, installs it into a server, and runs private servers."""
