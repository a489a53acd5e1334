"""What the families share: growth, recruitment, age dynamics and likelihood terms."""
