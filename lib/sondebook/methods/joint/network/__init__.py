"""What a station's neighbours, and a reference, say of its weather and of its steps."""
