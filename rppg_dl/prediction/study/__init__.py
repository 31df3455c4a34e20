"""What `--save` keeps of many videos: their records, one table and one page. The command line imports it."""
