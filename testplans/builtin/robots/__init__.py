"""What the robot plans share."""
