"""What is known of the types of sonde: their codes, their differences, and twin flights."""
