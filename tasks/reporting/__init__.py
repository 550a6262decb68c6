"""The static site: an overview of an archive, and a page for each sensor."""
