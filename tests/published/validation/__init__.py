"""What the checks against published data share."""
