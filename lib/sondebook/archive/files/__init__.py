"""From a path to bytes of a known format: finding, unpacking and decoding."""
