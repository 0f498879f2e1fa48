"""What a fitted variance equation says about rows to come."""
