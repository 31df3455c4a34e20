"""Reading the files that contact sensors and their apps write."""
