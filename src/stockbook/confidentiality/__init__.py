"""What may be published from logbooks, club records and vessel positions. No fit reads this."""
