"""Pictures to Image Pacs: what to code, how finely, and where the files go."""
