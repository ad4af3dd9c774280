"""Any URDF with loops, solved numerically on Pinocchio."""
