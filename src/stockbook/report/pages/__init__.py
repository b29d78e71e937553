"""What a chapter writes on."""
