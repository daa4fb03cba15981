"""Magic from the shots of a device or a simulator."""
