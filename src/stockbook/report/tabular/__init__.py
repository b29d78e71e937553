"""Tables as they are printed and downloaded."""
