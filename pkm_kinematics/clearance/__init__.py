"""What a real machine must keep clear of: itself, its scene, and the ends of its passive joints."""
