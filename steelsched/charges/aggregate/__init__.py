"""From charges up to the jobs of an instance."""
