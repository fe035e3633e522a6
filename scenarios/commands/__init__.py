"""What each command does. `scenarios.cli` declares their options, and imports them only when they run."""
