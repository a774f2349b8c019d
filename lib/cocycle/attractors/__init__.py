"""Where many starts end up, and how long they take."""
