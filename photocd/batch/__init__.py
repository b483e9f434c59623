"""Converting many pictures: what to do, doing one, and running them all."""
