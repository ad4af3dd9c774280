"""The queue: steps are planned while the robot runs, and spliced onto what it already has."""
