"""What goes into a front end over time: nerve, muscle, noise, and users' own recordings."""
