"""Times whole SQL calls, reading included, beside the tools that users have now."""
