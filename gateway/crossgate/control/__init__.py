"""The HTTP control API, and the console's files. The routes are public; these modules are not."""
