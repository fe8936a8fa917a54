"""What a report says and in which order. The page and the Word document only lay it out."""
