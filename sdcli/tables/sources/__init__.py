"""From a location to bytes, and from bytes to whole lines of UTF-8."""
