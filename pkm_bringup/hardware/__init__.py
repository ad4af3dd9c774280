"""Back ends: what the control loop drives."""
