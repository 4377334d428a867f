"""GNU Radio blocks: buffers, tags and messages. Nothing outside this package imports GNU Radio."""
