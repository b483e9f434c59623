"""What people add to pictures: captions, dates and edits."""
